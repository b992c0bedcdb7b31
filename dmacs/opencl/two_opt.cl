// 2-opt with neighbour lists and don't-look bits. Ant g is work group g.
//
// (t1,t2) and (t3,t4) go, and (t2,t3) and (t4,t1) come. In a round the items try the active cities
// of one word as t2, with t1 on either side. Then all of them reverse a path for the best move.

#define TRIALS 64  // in a round: 32 cities, and two sides

typedef struct {
    int size;
    global uint *cities, *places;
} Tour;

int beside(const Tour *tour, int city, int side) {
    int place = tour->places[city] + (side ? 1 : tour->size - 1);
    return tour->cities[place - (place >= tour->size ? tour->size : 0)];
}

// The gain, and the place of t3 on the list. Row k of `near` has every city's neighbour k.
Largest best_move(
    const Space *space, const Tour *tour, global const uint *near, int listed, int t2, int side
) {
    Largest best = no_largest();
    int t1 = beside(tour, t2, side);
    long cut = is_fixed(space, t1, t2) ? 0 : distance_of(space, t1, t2);
    for (int k = 0; k < listed; k++) {
        int t3 = near[k * tour->size + t2];
        long g1 = cut - distance_of(space, t2, t3);
        if (g1 <= 0) break;
        int t4 = beside(tour, t3, side);
        long gain = g1 + distance_of(space, t3, t4) - distance_of(space, t4, t1);
        if (gain > 0 && !is_fixed(space, t3, t4)) best = larger(best, gain, k);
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

void activate(local uint *active, int city) { atomic_or(active + (city >> 5), 1u << (city & 31)); }

// Make some rounds, and count the ants that need more. `saved` and `cursors` outlast a launch.
ANT_KERNEL void improve_tours(
    SPACE_PARAMETERS, global uint *tours, global uint *saved, local uint *active,
    global uint *places, global int *cursors, global const uint *near, int listed,
    global int *unfinished, int is_first, int rounds
) {
    local Largest scratch[GROUP];
    const Space space = SPACE;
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
        barrier(CLK_LOCAL_MEM_FENCE);
        if (!tried) break;
        if (ITEM == 0) active[word] = 0;
        barrier(CLK_LOCAL_MEM_FENCE);

        Largest own = no_largest();
        SHARED_LOOP(trial, TRIALS) {
            if (!(tried >> trial / 2 & 1)) continue;
            Largest move = best_move(&space, &tour, near, listed, 32 * word + trial / 2, trial & 1);
            if (move.index == NONE) continue;
            activate(active, 32 * word + trial / 2);
            own = larger(own, move.key, move.index * TRIALS + trial);
        }
        int move = group_largest(own, scratch);
        if (move == NONE) continue;

        int t2 = 32 * word + move % TRIALS / 2, side = move & 1;
        int t3 = near[move / TRIALS * size + t2];
        int t1 = beside(&tour, t2, side), t4 = beside(&tour, t3, side);
        int from = tour.places[side ? t1 : t3], to = tour.places[side ? t3 : t1];
        barrier(CLK_GLOBAL_MEM_FENCE);
        reverse(&tour, from, to);
        if (ITEM == 0) activate(active, t1), activate(active, t3), activate(active, t4);
        barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    }
    SHARED_LOOP(at, words) saved[at] = active[at];
    if (ITEM == 0) cursors[ant] = word;
    if (ITEM == 0 && !rounds) atomic_inc(unfinished);
}
