// Filling one bin after another, as binpacking/ants.py does. Each work group is an ant.
//
// The items are in falling order, and cut into groups of sizes.

// What an ant keeps between launches, besides its local memory.
typedef struct {
    long room;  // in the open bin
    int bin, smallest;  // and the smallest item that is left
    int count, latest[PAIRED_ITEMS];  // the open bin's items, and the groups of the last ones
} Progress;

struct Ant {
    int groups;
    long capacity;
    float alpha, beta;
    const Progress *own;
    global const float *tau;
    global const long *sizes;
    local const int *front, *back;  // each group's largest and smallest item that is left
};

float weigh(const Ant *ant, int group) {
    const Progress *own = ant->own;
    int item = ant->back[group], paired = min(own->count, PAIRED_ITEMS);
    if (ant->front[group] > item || ant->sizes[item] > own->room) return -INFINITY;
    float total = 0, eta = fmax((float)ant->sizes[item] / ant->capacity, 1e-9f);
    for (int at = 0; at < paired; at++) total += ant->tau[own->latest[at] * ant->groups + group];
    return log_weight(paired ? total / paired : 1, eta, ant->alpha, ant->beta);
}

// Pack an item in each step from `first` to `stop`. `state` has room for the fronts, the backs
// and the bits of the unpacked items, which `saved` keeps between launches.
ANT_KERNEL void build(
    int size, int groups, global const long *sizes, global const int *firsts, long capacity,
    local int *state, global int *saved, global Progress *progress, global int *solutions,
    global const float *tau, float alpha, float beta, float q0, ulong key, int first_ant,
    int first, int stop
) {
    local Largest scratch[GROUP];
    local int taken;
    local int *front = state, *back = state + groups;
    local uint *unpacked = (local uint *)(back + groups);
    const int kept = 2 * groups + words_for(size);
    global int *solution = solutions + get_group_id(0) * size;
    saved += get_group_id(0) * kept, progress += get_group_id(0);
    key = draw(key, first_ant + get_group_id(0));

    Progress own = {capacity, 0, size - 1, 0, {0}};
    const Ant ant = {groups, capacity, alpha, beta, &own, tau, sizes, front, back};
    if (first) {
        own = *progress;
        SHARED_LOOP(at, kept) state[at] = saved[at];
    } else {
        SHARED_LOOP(word, words_for(size)) unpacked[word] = full_word(word, size);
        SHARED_LOOP(at, groups) front[at] = firsts[at], back[at] = firsts[at + 1] - 1;
    }
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    for (int step = first; step < stop; step++) {
        while (!has(unpacked, own.smallest)) own.smallest--;
        if (sizes[own.smallest] > own.room) own.bin++, own.room = capacity, own.count = 0;
        int group = choose(&ant, groups, draw(key, step), q0, scratch);
        if (ITEM == 0) {  // It takes the group's largest item that fits.
            int item = front[group];
            while (!has(unpacked, item) || sizes[item] > own.room) item++;
            take_out(unpacked, item);
            solution[item] = own.bin, taken = item;
            while (front[group] <= back[group] && !has(unpacked, front[group])) front[group]++;
            while (front[group] <= back[group] && !has(unpacked, back[group])) back[group]--;
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        own.room -= sizes[taken];
        own.latest[own.count++ % PAIRED_ITEMS] = group;
    }
    SHARED_LOOP(at, kept) saved[at] = state[at];
    if (ITEM == 0) *progress = own;
}
