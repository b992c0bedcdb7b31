// 2-opt with neighbour lists and a queue of cities, as in tsp/search/three_opt.py. Ant g is work
// group g.
//
// (t1,t2) and (t3,t4) go, and (t2,t3) and (t4,t1) come. In a round the items try the queue's first
// cities as t2, with t1 on either side. Then all reverse a path for the first move that gains.
// The queue starts in the tour's order. With one order for all ants, runs end on longer tours.

#define TRIALS 64  // in a round: 32 cities, and two sides
#define PER_TRIAL min(GROUP, 4)  // items, which read neighbouring entries of t2's list

typedef struct {
    int size;
    global uint *cities, *places;
} Tour;

// A row for each city, nearest first.
typedef struct {
    int listed;
    global const uint *cities;
    global const long *lengths;
} Near;

// For each entry of the lists. The processor's lengths may be rounded otherwise, so each is made at
// least as long as those before it: then all items of a trial stop at the same place.
kernel void measure_lists(
    long count, SPACE_PARAMETERS, int listed, global const uint *cities, global long *lengths
) {
    OWN_INDEX(at);
    const Space space = SPACE;
    long row = at / listed, longest = LONG_MIN;
    for (long entry = row * listed; entry <= at; entry++)
        longest = max(longest, distance_of(&space, row, cities[entry]));
    lengths[at] = longest;
}

// Of a place below twice the size.
int wrapped(const Tour *tour, int place) { return place < tour->size ? place : place - tour->size; }

int beside(const Tour *tour, int city, int side) {
    return tour->cities[wrapped(tour, tour->places[city] + (side ? 1 : tour->size - 1))];
}

// The first of this item's entries in t2's list that gains as t3, or NONE.
int find_entry(const Space *space, const Tour *tour, const Near *near, int t2, int side) {
    int t1 = beside(tour, t2, side);
    long cut = is_fixed(space, t1, t2) ? 0 : distance_of(space, t1, t2);
    for (int entry = ITEM % PER_TRIAL; entry < near->listed; entry += PER_TRIAL) {
        long at = (long)t2 * near->listed + entry, g1 = cut - near->lengths[at];
        if (g1 <= 0) break;
        int t3 = near->cities[at], t4 = beside(tour, t3, side);
        long gain = g1 + distance_of(space, t3, t4) - distance_of(space, t4, t1);
        if (gain > 0 && !is_fixed(space, t3, t4)) return entry;
    }
    return NONE;
}

// Reverse the path between two places, or the rest of the tour if that is shorter.
void reverse(const Tour *tour, int from, int to) {
    int size = tour->size, length = (to - from + size) % size + 1;
    if (2 * length > size) from = to + 1, length = size - length;
    SHARED_LOOP(at, length / 2) {
        int left = wrapped(tour, from + at), right = wrapped(tour, from + length - 1 - at);
        uint one = tour->cities[left], other = tour->cities[right];
        tour->cities[left] = other, tour->places[other] = left;
        tour->cities[right] = one, tour->places[one] = right;
    }
}

// Make some rounds, and count the ants that need more. `queue` is a ring. Between launches,
// `cursors` keeps its head and its length, and `saved` the bits of its cities.
ANT_KERNEL void improve_tours(
    SPACE_PARAMETERS, global uint *tours, global uint *saved, local uint *queued,
    global uint *places, global uint *queue, global int *cursors, int listed,
    global const uint *near_cities, global const long *near_lengths, global int *unfinished,
    int is_first, int rounds
) {
    local Largest scratch[GROUP];
    local int new_length;
    const Space space = SPACE;
    const Near near = {listed, near_cities, near_lengths};
    const long ant = get_group_id(0);
    const int words = words_for(size);
    const Tour tour = {size, tours + ant * size, places + ant * size};
    saved += ant * words, queue += ant * size, cursors += 2 * ant;

    int head = is_first ? 0 : cursors[0], length = is_first ? size : cursors[1];
    SHARED_LOOP(at, is_first ? size : 0) tour.places[queue[at] = tour.cities[at]] = at;
    SHARED_LOOP(at, words) queued[at] = is_first ? full_word(at, size) : saved[at];
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    for (; rounds > 0 && length > 0; rounds--) {
        Largest own = no_largest();
        int tried = min(length, TRIALS / 2);
        for (int trial = ITEM / PER_TRIAL; trial < 2 * tried; trial += GROUP / PER_TRIAL) {
            int t2 = queue[wrapped(&tour, head + trial / 2)];
            int entry = find_entry(&space, &tour, &near, t2, trial & 1);
            if (entry == NONE) continue;
            own = larger(own, 0, trial * listed + entry);
            break;
        }
        int move = group_largest(own, scratch), t[4] = {0}, from = 0, to = 0;
        if (move != NONE) {
            int trial = move / listed, side = trial & 1;
            tried = trial / 2 + 1;
            t[1] = queue[wrapped(&tour, head + tried - 1)], t[0] = beside(&tour, t[1], side);
            t[2] = near_cities[(long)t[1] * listed + move % listed];
            t[3] = beside(&tour, t[2], side);
            from = tour.places[side ? t[0] : t[2]], to = tour.places[side ? t[2] : t[0]];
        }
        SHARED_LOOP(at, tried) {
            uint city = queue[wrapped(&tour, head + at)];
            atomic_and(queued + (city >> 5), ~(1u << (city & 31)));
        }
        head = wrapped(&tour, head + tried), length -= tried;
        barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

        reverse(&tour, from, to);
        if (ITEM == 0) {
            for (int k = 0; k < 4 && move != NONE; k++) {
                if (!has(queued, t[k])) queue[wrapped(&tour, head + length++)] = t[k];
                put_in(queued, t[k]);
            }
            new_length = length;
        }
        barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
        length = new_length;
    }
    SHARED_LOOP(at, words) saved[at] = queued[at];
    if (ITEM == 0) cursors[0] = head, cursors[1] = length;
    if (ITEM == 0 && length > 0) atomic_inc(unfinished);
}
