import json

import pytest

from released.tours import digests, key


@pytest.mark.parametrize("local_search", [False, True])
@pytest.mark.parametrize("kernel", ["vroulette1", "vroulette2", "candidates", "serial"])
def test_a_seed_gives_the_tours_that_it_gave(stored, kernel, isa, local_search):
    expected = json.loads((stored / "tours.json").read_text())[key(kernel, isa, local_search)]
    assert digests(kernel, isa, local_search) == expected
