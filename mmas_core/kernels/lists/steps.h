/* This header chooses the steps of an ant of the kernel `candidates`. lists.h describes the data.
 *
 * The rule is to take the open candidate with the largest product of weight and uniform deviate.
 * Weighing a list for that is slow, and most steps can do without it. The guide is the tour that
 * deposited last. Suppose that only one of an ant's two neighbours in the guide is open, that the
 * edge to it has the weight w, and that the heaviest edge off the guide has the weight v. If the
 * guide edge's deviate exceeds v/w, no other edge can beat it, whatever the others draw.
 *
 * The update has stored v/w for each step along the guide, as the step's risk. An ant compares a
 * stride of 32 deviates with 32 risks. A step is risky if its deviate does not exceed its risk. The
 * ant takes all steps before the first risky or tabu one at once, and only there weighs the list.
 * The risky edge's deviate is then drawn again below its risk, since it is known to lie there. That
 * leaves the rule's distribution exact.
 *
 * The file of each instruction set includes this through walk.h, after it defines risky_steps and
 * largest_product. */

/* These find a place's tabu bit when the bits are read as bytes. Unlike a division, the shift and
 * the mask round down for a negative place too. */
#define BYTE_OF(place) ((place) >> 3)
#define BIT_IN_BYTE(place) ((place) & 7)

#define RISK_UNIT 0x1p-32f

/* A walker is an ant whose tour is being built. */
typedef struct {
    _Alignas(64) uint32_t stream[MMAS_STRIDE]; /* a random state for each step of a stride */
    uint64_t *open; /* a tabu bit for each place, which is set while the place is open */
    /* (2 * cities,): the tour so far, as the first and the last place of each segment that follows
     * the guide. A segment may have just one place. */
    int32_t *segments;
    int32_t *segment; /* the pair in `segments` that is being written */
    int64_t length;   /* the length of the tour so far */
    int number;       /* the ant's number in the colony */
    int place;        /* where the ant is */
    int unvisited;    /* how many places are still open */

    /* These describe the ant's next step along the guide. */
    int is_forward;  /* 1 if the step leads to the next place, and 0 if to the previous one */
    int risky_place; /* where the step leads, or -1 if the ant cannot follow the guide */
    uint32_t risk;   /* the step's risk */
    float ceiling;   /* that risk as a fraction, below which a risky step's deviate lies */

    /* These describe the best candidate so far, while the list is being weighed. */
    uint32_t product; /* its product, as largest_product returns it */
    uint32_t slot;    /* its slot in the list */
} walker;

/* Return a word of the ant's tabu bits in which those from `place` on start at the bit
 * BIT_IN_BYTE(place). `place` may be negative, since zeros come before the first bit. */
static inline uint64_t load_bits(const walker *ant, int place)
{
    uint64_t word;
    memcpy(&word, (const char *)ant->open + BYTE_OF(place), sizeof word);
    return word;
}

/* Move the ant to `place`, make that place tabu, and start a new segment there. */
static inline void enter(walker *ant, int place)
{
    ant->open[(unsigned)place / MMAS_WORD_BITS] &=
        ~((uint64_t)1 << (unsigned)place % MMAS_WORD_BITS);
    ant->place = place;
    ant->segment[0] = place;
    ant->unvisited--;
}

/* Return 1 if the ant's next step follows the guide for certain, and otherwise 0. That is so if
 * exactly one of its two neighbours in the guide is open, and the step to it is not risky. The
 * step is noted in the ant.
 *
 * This only peeks at the deviate that the stride will draw for its first step. It has no branch on
 * the direction, which is a coin toss. */
static inline unsigned will_follow(const mmas_lists *lists, walker *ant)
{
    /* Bit 0 is the previous place, bit 1 the ant's place, and bit 2 the next place. */
    const unsigned around =
        (unsigned)(load_bits(ant, ant->place - 1) >> BIT_IN_BYTE(ant->place - 1));
    const int is_forward = around >> 2 & 1;
    const int destination = ant->place + 2 * is_forward - 1;
    const int may_follow = (around & 1) ^ is_forward;
    /* A stride's first step has the first stream if it goes forwards, and else the last. */
    const uint32_t deviate = ant->stream[(MMAS_STRIDE - 1) & (is_forward - 1)] * MMAS_MULTIPLIER;
    ant->is_forward = is_forward;
    ant->risky_place = destination | (may_follow - 1); /* all ones, or -1, if it may not follow */
    ant->risk = lists->risk[is_forward][destination];
    return may_follow & (deviate > ant->risk);
}

/* End the ant's segment at its present place, and prepare to weigh the list there. */
static inline void end_run(walker *ant)
{
    ant->segment[1] = ant->place;
    ant->segment += 2;
    ant->ceiling = (float)ant->risk * RISK_UNIT;
}

/* End the segment of an ant that does not follow the guide. The ant uses up a stride's deviates all
 * the same, so that the one at which will_follow peeked is not used again. */
static inline void stay(const mmas_lists *lists, walker *ant)
{
    risky_steps(ant->stream, lists->risk[0]);
    end_run(ant);
}

/* Move the ant along the guide up to the first risky or tabu step, and end its segment there. */
static inline void follow_guide(const mmas_lists *lists, walker *ant)
{
    int place = ant->place;
    int steps;
    const int direction = 2 * ant->is_forward - 1;
    /* A value that is masked with this counts only for an ant that goes backwards. So both
     * directions run the same instructions, with no branch to mispredict. */
    const int if_backward = ant->is_forward - 1;
    const uint32_t *risk = lists->risk[ant->is_forward];

    /* Each turn decides one stride: the 32 places after the ant's place, or the 32 before it.
     * `start` is the lowest of them, and `stops` has a bit for each that is tabu or risky. The
     * steps that the ant takes are the zeros before the first stop, counted from the low end
     * forwards and from the high end backwards. An extra bit ends each count at 32. The tabu bits
     * of all those steps are then cleared at once. */
    do {
        const int start = place + 1 - ((MMAS_STRIDE + 1) & if_backward);
        uint64_t word = load_bits(ant, start);
        const uint64_t stops =
            ~(uint32_t)(word >> BIT_IN_BYTE(start)) | risky_steps(ant->stream, risk + start);
        const int steps_forward = __builtin_ctzll(stops | (uint64_t)1 << MMAS_STRIDE);
        const int steps_backward =
            __builtin_clzll(stops << MMAS_STRIDE | (uint64_t)1 << (MMAS_STRIDE - 1));
        steps = steps_forward ^ ((steps_forward ^ steps_backward) & if_backward);
        word ^= (((uint64_t)1 << steps) - 1)
                << (((MMAS_STRIDE - steps) & if_backward) + BIT_IN_BYTE(start));
        memcpy((char *)ant->open + BYTE_OF(start), &word, sizeof word);
        place += direction * steps;
    } while (steps == MMAS_STRIDE);

    ant->length += direction * (lists->guide_length_to[place] - lists->guide_length_to[ant->place]);
    ant->unvisited -= direction * (place - ant->place);
    ant->place = place;
    ant->risky_place = place + direction;
    ant->risk = risk[place + direction];
    end_run(ant);
}

/* Prefetch the first block of a place's list. */
MMAS_PREFETCHER void prefetch_list(const mmas_lists *lists, int place)
{
    const size_t first_slot = slot_of(lists, place, 0);
    __builtin_prefetch(lists->neighbor_place + first_slot);
    __builtin_prefetch(lists->weight + first_slot);
}

/* Return the largest product in one block of the ant's list, with its lane in the four lowest bits.
 * The result is below MMAS_LANES if no candidate in the block is open. */
static inline uint32_t weigh_block(const mmas_lists *lists, walker *ant, int block)
{
    const size_t start = block_of(lists, ant->place, block) * MMAS_LANES;
    return largest_product(ant->stream, lists->weight + start, lists->neighbor_place + start,
                           ant->open, lists->map.cities, ant->risky_place, ant->ceiling);
}

/* Weigh the lists of `count` walkers, and leave each one's choice in its `slot`. Return a mask with
 * a bit for each walker that has an open candidate. */
static inline unsigned weigh_lists(const mmas_lists *lists, walker *walkers, int count)
{
    unsigned undecided = 0;     /* the walkers for which a later block could still win */
    unsigned has_candidate = 0; /* the walkers that have met an open candidate */

    /* Weigh the first block for every walker. No result is used yet, so the latencies overlap. */
    for (walker *ant = walkers; ant < walkers + count; ant++) {
        __builtin_prefetch(lists->distance_by_place + slot_of(lists, ant->place, 0));
        ant->product = weigh_block(lists, ant, 0);
    }
    /* Build both masks from the last walker to the first, by shifting in one bit at a time. */
    for (walker *ant = walkers + count - 1; ant >= walkers; ant--) {
        ant->slot = ant->product % MMAS_LANES;
        undecided =
            2 * undecided + (ant->product < lists->later_bound[block_of(lists, ant->place, 0)]);
        has_candidate = 2 * has_candidate + (ant->product >= MMAS_LANES);
    }
    /* Weigh each later block for the walkers that are still undecided. Every outcome here is hard
     * to predict, so masks take the place of branches: a negated condition is all ones if it holds,
     * and `left & -left` is the bit of the present walker. */
    for (int block = 1; undecided; block++) {
        for (unsigned left = undecided; left; left &= left - 1) {
            walker *ant = walkers + __builtin_ctz(left);
            const uint32_t product = weigh_block(lists, ant, block);
            const uint32_t if_larger = -(uint32_t)(product > ant->product);
            ant->slot ^=
                (ant->slot ^ ((uint32_t)block * MMAS_LANES + product % MMAS_LANES)) & if_larger;
            ant->product ^= (ant->product ^ product) & if_larger;
            undecided ^=
                left & -left &
                -(unsigned)(ant->product >= lists->later_bound[block_of(lists, ant->place, block)]);
            has_candidate |= left & -left & -(unsigned)(product >= MMAS_LANES);
        }
    }
    return has_candidate;
}

/* Move the ant to the candidate that weigh_lists chose for it. */
static inline void step_by_list(const mmas_lists *lists, walker *ant)
{
    const size_t slot = slot_of(lists, ant->place, ant->slot);
    ant->length += lists->distance_by_place[slot];
    enter(ant, lists->neighbor_place[slot]);
}

/* Move the ant to the nearest open place. This is for an ant that has no open candidate. */
static inline void step_to_nearest(const mmas_lists *lists, mmas_workspace *work, walker *ant)
{
    const int city = lists->city_at[ant->place];
    enter(ant, nearest_open(lists, ant->open, ant->place, work->box_distances));
    ant->length += mmas_distance(&lists->map, city, lists->city_at[ant->place]);
}
