// Filling one bin after another, as binpacking/ants.py does. Each work group is an ant.
//
// The items are in falling order, and cut into groups of sizes.

struct Ant {
    int groups;
    int count, latest[PAIRED_ITEMS];  // the open bin's items, and the groups of the last ones
    long capacity, room;
    float alpha, beta;
    global const float *tau;
    global const long *sizes;
    local const int *front, *back;  // each group's largest and smallest item that is left
};

float weigh(const Ant *ant, int group) {
    int item = ant->back[group], paired = min(ant->count, PAIRED_ITEMS);
    if (ant->front[group] > item || ant->sizes[item] > ant->room) return -INFINITY;
    float total = 0, eta = fmax((float)ant->sizes[item] / ant->capacity, 1e-9f);
    for (int at = 0; at < paired; at++) total += ant->tau[ant->latest[at] * ant->groups + group];
    return log_weight(paired ? total / paired : 1, eta, ant->alpha, ant->beta);
}

ANT_KERNEL void build(
    int size, int groups, global const long *sizes, global const int *first, long capacity,
    local uint *unpacked, local int *front, local int *back, global int *solutions,
    global const float *tau, float alpha, float beta, float q0, ulong key, int first_ant,
    int first_row
) {
    local Largest scratch[GROUP];
    local int taken;
    global int *solution = solutions + (first_row + get_group_id(0)) * size;
    key = draw(key, first_ant + first_row + get_group_id(0));
    Ant ant = {groups, 0, {0}, capacity, capacity, alpha, beta, tau, sizes, front, back};
    SHARED_LOOP(word, words_for(size)) unpacked[word] = full_word(word, size);
    SHARED_LOOP(group, groups) front[group] = first[group], back[group] = first[group + 1] - 1;
    barrier(CLK_LOCAL_MEM_FENCE);

    for (int step = 0, bin = 0, smallest = size - 1; step < size; step++) {
        while (!has(unpacked, smallest)) smallest--;
        if (sizes[smallest] > ant.room) bin++, ant.room = capacity, ant.count = 0;
        int group = choose(&ant, groups, draw(key, step), q0, scratch);
        if (ITEM == 0) {  // It takes the group's largest item that fits.
            int item = front[group];
            while (!has(unpacked, item) || sizes[item] > ant.room) item++;
            take_out(unpacked, item);
            solution[item] = bin, taken = item;
            while (front[group] <= back[group] && !has(unpacked, front[group])) front[group]++;
            while (front[group] <= back[group] && !has(unpacked, back[group])) back[group]--;
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        ant.room -= sizes[taken];
        ant.latest[ant.count++ % PAIRED_ITEMS] = group;
    }
}
