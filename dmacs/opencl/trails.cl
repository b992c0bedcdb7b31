// Updates of the table of tsp/trails.py.

kernel void clear(long count, global int *numbers) {
    OWN_INDEX(at);
    numbers[at] = 0;
}

int find_slot(global const uint *row, int width, uint city) {
    for (int slot = 0; slot < width; slot++)
        if (row[slot] == city) return slot;
    return NONE;
}

// For each row. An edge of length 0 counts as a tenth of the shortest other one.
kernel void weigh_rows(
    long count, SPACE_PARAMETERS, global const uint *cities, global const float *tau,
    global float *weights, int width, int listed, float alpha, float beta
) {
    OWN_INDEX(row);
    const Space space = SPACE;
    cities += row * width, tau += row * width, weights += row * width;
    float shortest = INFINITY;
    for (int slot = 0; slot < width; slot++) {
        float length = cities[slot] == row ? 0 : distance_of(&space, row, cities[slot]);
        weights[slot] = length;  // until the shortest is known
        if (length > 0 && slot < listed) shortest = fmin(shortest, length);
    }
    shortest = shortest < INFINITY ? shortest : 1;
    for (int slot = 0; slot < width; slot++) {
        float eta = weights[slot] > 0 ? shortest / weights[slot] : 10;
        weights[slot] = log_weight(fmax(tau[slot], FLT_MIN), eta, alpha, beta);
    }
}

// For each slot.
kernel void scale(long count, global float *tau, float keep, float lowest, float highest) {
    OWN_INDEX(at);
    tau[at] = fmin(fmax(keep * tau[at], lowest), highest);
}

// For each row: keep * tau + amount on its edges from `firsts[row]` on, in order. An edge without
// a slot is at `rest`. Unless that is negative, it takes an empty spare slot, or a weaker one.
kernel void change_rows(
    long count, global uint *cities, global float *tau, int width, int listed,
    global const int *firsts, global const uint *ends, global const float *amounts, float keep,
    float rest
) {
    OWN_INDEX(row);
    cities += row * width, tau += row * width;
    for (int edge = firsts[row]; edge < firsts[row + 1]; edge++) {
        int slot = find_slot(cities, width, ends[edge]);
        float level = keep * (slot == NONE ? rest : tau[slot]) + amounts[edge], weakest = level;
        for (int spare = slot == NONE && rest >= 0 ? listed : width; spare < width; spare++) {
            float held = cities[spare] == row ? 0 : tau[spare];
            if (held < weakest) slot = spare, weakest = held;
        }
        if (slot != NONE) cities[slot] = ends[edge], tau[slot] = level;
    }
}

// Add each ant's amount to the slots of its edges. Whole numbers give one sum in any order.
ANT_KERNEL void sum_amounts(
    int size, global const uint *tours, global const int *amounts, global const uint *cities,
    global int *sums, int width
) {
    global const uint *tour = tours + get_group_id(0) * size;
    SHARED_LOOP(at, 2 * size) {
        int place = at >> 1, before = place ? place - 1 : size - 1;
        long row = tour[at & 1 ? place : before];
        int slot = find_slot(cities + row * width, width, tour[at & 1 ? before : place]);
        if (slot != NONE) atomic_add(sums + row * width + slot, amounts[get_group_id(0)]);
    }
}

// For each slot.
kernel void deposit_sums(long count, global float *tau, global const int *sums, float unit) {
    OWN_INDEX(at);
    tau[at] += unit * sums[at];
}

// For each slot: equation 4, as many times as its sum says.
kernel void local_updates(
    long count, global float *tau, global const int *sums, float keep, float tau0
) {
    OWN_INDEX(at);
    if (sums[at]) tau[at] = tau0 + (tau[at] - tau0) * pown(keep, sums[at]);
}
