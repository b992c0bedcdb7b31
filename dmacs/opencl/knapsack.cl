// Filling a knapsack from its core, as knapsack/ants.py does. Each work group is an ant.
//
// Tables have a row for each capacity and a column for each item of the core.

struct Ant {
    int core, capacities;
    float alpha, beta, value_left;
    global const float *tau;
    global const float *costs;  // weight times price over profit
    global const long *weights;
    local const uint *outside;
    local const long *room;
    local const float *scarcity;  // a capacity over what is left of it
};

float weigh(const Ant *ant, int element) {
    bool fits = has(ant->outside, element);
    float tightness = 0;
    for (int row = 0; fits && row < ant->capacities; row++) {
        fits = ant->weights[row * ant->core + element] <= ant->room[row];
        tightness += ant->costs[row * ant->core + element] * ant->scarcity[row];
    }
    if (!fits) return -INFINITY;
    float eta = fmin(fmax(1 / (tightness * ant->value_left), 1e-5f), 1e5f);
    return log_weight(ant->tau[element], eta, ant->alpha, ant->beta);
}

// For the ants from `first_row` on. `start` has the preselected items, which leave `start_room`.
ANT_KERNEL void build(
    int size, int core, global const int *items, int capacities, global const long *capacity,
    global const float *value, global const long *weights, global const float *costs,
    global const int *start, global const long *start_room, local uint *outside, local long *room,
    local float *scarcity, global int *solutions, global const float *tau, float alpha, float beta,
    float q0, ulong key, int first_ant, int first_row
) {
    local Largest scratch[GROUP];
    global int *solution = solutions + (first_row + get_group_id(0)) * size;
    key = draw(key, first_ant + first_row + get_group_id(0));
    Ant ant = {core, capacities, alpha, beta, 0, tau, costs, weights, outside, room, scarcity};
    SHARED_LOOP(item, size) solution[item] = start[item];
    SHARED_LOOP(word, words_for(core)) outside[word] = full_word(word, core);
    SHARED_LOOP(row, capacities) room[row] = start_room[row];

    for (int step = 0; step < core; step++) {
        SHARED_LOOP(row, capacities) scarcity[row] = (float)capacity[row] / max(room[row], 1L);
        barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
        ant.value_left = 0;
        for (int row = 0; row < capacities; row++) ant.value_left += value[row] * room[row];
        int element = choose(&ant, core, draw(key, step), q0, scratch);
        if (element == NONE) break;
        SHARED_LOOP(row, capacities) room[row] -= weights[row * core + element];
        if (ITEM == 0) {
            take_out(outside, element);
            solution[items[element]] = 1;
        }
    }
}
