# Selection alone: repeated choices from one row, for exact tests and for benchmarks.

def sample_row(
    str kernel, str isa, const float[::1] row, const uint16_t[::1] masks, Py_ssize_t draws,
    uint64_t seed,
):
    """Draws i, i + 16, i + 32... come from one ant's streams, as the steps of a tour do."""
    cdef mmas_select_fn select = find_selection(kernel, isa)
    cdef mmas_batch batch
    cdef Py_ssize_t slot, step, steps = (draws + MMAS_SLOTS - 1) // MMAS_SLOTS
    chosen = np.empty((steps, MMAS_SLOTS), dtype=np.int32)
    cdef int32_t[:, ::1] out = chosen
    batch.count = MMAS_SLOTS
    batch.blocks = masks.shape[0]
    for slot in range(MMAS_SLOTS):
        batch.row[slot] = &row[0]
        batch.open[slot] = <uint16_t *> &masks[0]
        mmas_seed_lanes(mmas_ant_key(seed, 0, slot), batch.stream[slot])
    for step in range(steps):
        PyErr_CheckSignals()
        select(&batch)
        memcpy(&out[step, 0], batch.city, sizeof(batch.city))
    return chosen.ravel()[:draws]


def sample_list(
    const float[::1] row, const int32_t[::1] candidates, uint8_t[::1] is_open, Py_ssize_t draws,
    uint64_t seed,
):
    """The serial kernel's choices from a candidate list."""
    cdef double[::1] running = np.empty(candidates.shape[0])
    cdef mmas_serial serial = mmas_serial(
        cities=row.shape[0], list_size=candidates.shape[0], candidates=&candidates[0],
        weights=&row[0], stride=0, open=&is_open[0], running=&running[0],
    )
    cdef uint64_t stream = mmas_ant_key(seed, 0, 0)
    cdef Py_ssize_t draw
    chosen = np.empty(draws, dtype=np.int32)
    cdef int32_t[::1] out = chosen
    for draw in range(draws):
        PyErr_CheckSignals()
        out[draw] = mmas_serial_choose(&serial, 0, &stream)
    return chosen
