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

// The least length above 0, or 1.
float shortest_listed(const Space *space, int row, global const uint *cities, int listed) {
    float shortest = INFINITY;
    for (int slot = 0; slot < listed; slot++) {
        float length = cities[slot] == row ? 0 : distance_of(space, row, cities[slot]);
        if (length > 0) shortest = fmin(shortest, length);
    }
    return shortest < INFINITY ? shortest : 1;
}

// For each slot. An edge of length 0 counts as a tenth of its row's shortest other one.
kernel void weigh_slots(
    long count, SPACE_PARAMETERS, global const uint *cities, global const float *tau,
    global float *weights, int width, int listed, float alpha, float beta
) {
    OWN_INDEX(at);
    const Space space = SPACE;
    const long row = at / width;
    float length = cities[at] == row ? 1 : distance_of(&space, row, cities[at]);
    if (length <= 0) length = shortest_listed(&space, row, cities + row * width, listed) / 10;
    weights[at] = log_weight(fmax(tau[at], FLT_MIN), 1 / length, alpha, beta);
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
