// 2-opt with neighbour lists and don't-look bits. Ant g is work group g.
//
// (t1,t2) and (t3,t4) go, and (t2,t3) and (t4,t1) come. In a round the items try the active cities
// of one word as t2, with t1 on either side. Then all reverse a path for the first move that gains.

#define TRIALS 64  // in a round: 32 cities, and two sides

typedef struct {
    int size;
    global uint *cities, *places;
} Tour;

// Row k has every city's neighbour k, so that neighbouring items read neighbouring entries.
typedef struct {
    int listed;
    global const uint *cities;
    global const long *lengths;
} Near;

// For each entry of the lists. The processor's lengths may be rounded otherwise.
kernel void measure_lists(
    long count, SPACE_PARAMETERS, global const uint *cities, global long *lengths
) {
    OWN_INDEX(at);
    const Space space = SPACE;
    lengths[at] = distance_of(&space, at % size, cities[at]);
}

int beside(const Tour *tour, int city, int side) {
    int place = tour->places[city] + (side ? 1 : tour->size - 1);
    return tour->cities[place - (place >= tour->size ? tour->size : 0)];
}

// The t3 that gains most, or NONE.
int best_t3(const Space *space, const Tour *tour, const Near *near, int t2, int side) {
    int t1 = beside(tour, t2, side), best = NONE;
    long cut = is_fixed(space, t1, t2) ? 0 : distance_of(space, t1, t2), most = 0;
    for (int at = t2; at < near->listed * tour->size; at += tour->size) {
        long g1 = cut - near->lengths[at];
        if (g1 <= 0) break;
        int t3 = near->cities[at], t4 = beside(tour, t3, side);
        long gain = g1 + distance_of(space, t3, t4) - distance_of(space, t4, t1);
        if (gain > most && !is_fixed(space, t3, t4)) best = t3, most = gain;
    }
    return best;
}

// Reverse the path between two places, or the rest of the tour if that is shorter.
void reverse(const Tour *tour, int from, int to) {
    int size = tour->size, length = (to - from + size) % size + 1;
    if (2 * length > size) from = to + 1, length = size - length;
    SHARED_LOOP(at, length / 2) {
        int left = from + at, right = from + length - 1 - at;
        left -= left >= size ? size : 0, right -= right >= size ? size : 0;
        uint one = tour->cities[left], other = tour->cities[right];
        tour->cities[left] = other, tour->places[other] = left;
        tour->cities[right] = one, tour->places[one] = right;
    }
}

// Make some rounds, and count the ants that need more. `saved` and `cursors` outlast a launch.
ANT_KERNEL void improve_tours(
    SPACE_PARAMETERS, global uint *tours, global uint *saved, local uint *active,
    global uint *places, global int *cursors, int listed, global const uint *near_cities,
    global const long *near_lengths, global int *unfinished, int is_first, int rounds
) {
    local Largest scratch[GROUP];
    const Space space = SPACE;
    const Near near = {listed, near_cities, near_lengths};
    const int ant = get_group_id(0), words = words_for(size);
    const Tour tour = {size, tours + (long)ant * size, places + (long)ant * size};
    saved += (long)ant * words;

    int word = is_first ? tour.cities[0] >> 5 : cursors[ant];
    SHARED_LOOP(at, is_first ? size : 0) tour.places[tour.cities[at]] = at;
    SHARED_LOOP(at, words) active[at] = is_first ? full_word(at, size) : saved[at];
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    for (; rounds > 0; rounds--) {
        for (int left = words; left && !active[word]; left--)
            word = word + 1 < words ? word + 1 : 0;
        uint tried = active[word];
        if (!tried) break;

        Largest own = no_largest();
        for (int trial = ITEM; trial < TRIALS && own.index == NONE; trial += GROUP) {
            if (!(tried >> trial / 2 & 1)) continue;
            int t3 = best_t3(&space, &tour, &near, 32 * word + trial / 2, trial & 1);
            if (t3 != NONE) own = larger(own, -trial, t3 * TRIALS + trial);
        }
        int move = group_largest(own, scratch), from = 0, to = 0;
        if (ITEM == 0) active[word] = move == NONE ? 0 : tried & ~0u << move % TRIALS / 2;
        if (move != NONE) {
            int t2 = 32 * word + move % TRIALS / 2, t3 = move / TRIALS, side = move & 1;
            int t1 = beside(&tour, t2, side), t4 = beside(&tour, t3, side);
            from = tour.places[side ? t1 : t3], to = tour.places[side ? t3 : t1];
            if (ITEM == 0) put_in(active, t1), put_in(active, t3), put_in(active, t4);
        }
        barrier(CLK_GLOBAL_MEM_FENCE);
        reverse(&tour, from, to);
        barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    }
    SHARED_LOOP(at, words) saved[at] = active[at];
    if (ITEM == 0) cursors[ant] = word;
    if (ITEM == 0 && !rounds) atomic_inc(unfinished);
}
