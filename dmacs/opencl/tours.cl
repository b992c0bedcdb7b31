// Building and measuring tours, as tsp/ants/choice.py does. Ant g is work group g.

struct Ant {
    global const uint *cities;  // the row of the city that it stands at
    global const float *weights;
    local const uint *unvisited;
};

// Neighbouring items read neighbouring slots of one row.
float weigh(const Ant *ant, int slot) {
    return has(ant->unvisited, ant->cities[slot]) ? ant->weights[slot] : -INFINITY;
}

// A little less than the straight line between two words' boxes, which no distance is below.
float gap_between(global const float *boxes, int word, int other) {
    float3 low = vload3(2 * word, boxes), high = vload3(2 * word + 1, boxes);
    float3 gap = fmax(low - vload3(2 * other + 1, boxes), vload3(2 * other, boxes) - high);
    gap = fmax(gap, 0.0f);
    return 0.999f * sqrt(gap.x * gap.x + gap.y * gap.y + gap.z * gap.z) - 1;
}

// The words that follow a city's are near it, and so the later ones are mostly skipped.
int nearest(
    const Space *space, global const float *boxes, int here, local const uint *unvisited,
    local Largest *scratch
) {
    Largest own = no_largest();
    int words = words_for(space->size);
    SHARED_LOOP(step, words) {
        int word = (here >> 5) + step - ((here >> 5) + step < words ? 0 : words);
        if (!unvisited[word] || gap_between(boxes, here >> 5, word) > -own.key) continue;
        for (uint left = unvisited[word]; left; left &= left - 1) {
            int city = 32 * word + 31 - clz(left & -left);
            own = larger(own, -(float)distance_of(space, here, city), city);
        }
    }
    return group_largest(own, scratch);
}

int forced_city(const Space *space, int before, int here) {
    for (int side = 0; side < 2 * space->has_fixed; side++) {
        int city = space->fixed[2 * here + side];
        if (city != here && city != before) return city;
    }
    return NONE;
}

// Fill the places of each tour from `first` to `stop`. `saved` keeps the bits between launches.
ANT_KERNEL void build_tours(
    SPACE_PARAMETERS, global uint *tours, global uint *saved, local uint *unvisited,
    global const uint *choosable, global const float *boxes, global const uint *cities,
    global const float *weights, int width, ulong key, int first_ant, float q0, int first, int stop
) {
    local Largest scratch[GROUP];
    const Space space = SPACE;
    global uint *tour = tours + get_group_id(0) * size;
    saved += get_group_id(0) * words_for(size);
    key = draw(key, first_ant + get_group_id(0));

    int here = first ? tour[first - 1] : draw(key, 0) % size;
    while (!first && !(choosable[here >> 5] >> (here & 31) & 1)) here = (here + 1) % size;
    int before = first > 1 ? tour[first - 2] : here;
    SHARED_LOOP(word, words_for(size)) unvisited[word] = first ? saved[word] : choosable[word];
    barrier(CLK_LOCAL_MEM_FENCE);

    for (int step = first; step < stop; step++) {
        int city = step ? forced_city(&space, before, here) : here;
        if (city == NONE) {
            Ant ant = {cities + (long)here * width, weights + (long)here * width, unvisited};
            int slot = choose(&ant, width, draw(key, step), q0, scratch);
            if (slot == NONE) city = nearest(&space, boxes, here, unvisited, scratch);
            else city = ant.cities[slot];
        }
        if (ITEM == 0) {
            take_out(unvisited, city);
            tour[step] = city;
        }
        before = here, here = city;
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    SHARED_LOOP(word, words_for(size)) saved[word] = unvisited[word];
}

ANT_KERNEL void measure_tours(SPACE_PARAMETERS, global const uint *tours, global long *lengths) {
    local long sums[GROUP];
    const Space space = SPACE;
    global const uint *tour = tours + get_group_id(0) * size;
    long sum = 0;
    SHARED_LOOP(at, size) sum += distance_of(&space, tour[at ? at - 1 : size - 1], tour[at]);
    sums[ITEM] = sum;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (ITEM == 0) {
        for (int item = 1; item < GROUP; item++) sum += sums[item];
        lengths[get_group_id(0)] = sum;
    }
}

// For one work group. Write the first of the shortest tours, and behind it the number of its ant.
ANT_KERNEL void find_shortest(
    int size, int ants, global const uint *tours, global const long *lengths, global uint *found
) {
    local int shortest[GROUP];
    int best = 0;
    SHARED_LOOP(ant, ants) best = lengths[ant] < lengths[best] ? ant : best;
    shortest[ITEM] = best;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int item = 0; item < GROUP; item++) {
        int ant = shortest[item];
        long more = lengths[ant] - lengths[best];
        if (more < 0 || (more == 0 && ant < best)) best = ant;
    }
    SHARED_LOOP(at, size + 1) found[at] = at < size ? tours[(long)best * size + at] : best;
}
