// How the work items of one group make an ant's choice together. Every program begins with this.
//
// GROUP, the size of a work group, is a power of two. All items of a group take the same branches
// around a barrier, and nothing counts on their running in step. No result depends on GROUP.

#define ANT_KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1)))
#define ITEM ((int)get_local_id(0))
#define SHARED_LOOP(index, count) for (int index = ITEM; index < (count); index += GROUP)
// A kernel with a `count` has a work item for each, and these do not cooperate.
#define OWN_INDEX(index)                 \
    const long index = get_global_id(0); \
    if (index >= count) return
#define NONE (-1)

int words_for(int bits) { return (bits + 31) >> 5; }

bool has(local const uint *bits, int member) { return bits[member >> 5] >> (member & 31) & 1; }

void put_in(local uint *bits, int member) { bits[member >> 5] |= 1u << (member & 31); }

void take_out(local uint *bits, int member) { bits[member >> 5] &= ~(1u << (member & 31)); }

// The bits of one word, if a set holds all of 0 to size - 1.
uint full_word(int word, int size) { return ~0u >> max(0, 32 * word + 32 - size); }

// 63 random bits, as compiled/random.py draws them.
ulong draw(ulong key, ulong counter) {
    ulong z = key + counter * 0x9E3779B97F4A7C15UL;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9UL;
    z = (z ^ z >> 27) * 0x94D049BB133111EBUL;
    return (z ^ z >> 31) >> 1;
}

float fraction(ulong bits) { return (uint)(bits & 0x7FFFFF) * 0x1p-23f; }

// A maximum under way. Of equal keys the lowest index wins.
typedef struct {
    float key;
    int index;
} Largest;

Largest no_largest(void) { return (Largest){-INFINITY, NONE}; }

Largest larger(Largest one, float key, int index) {
    return key > one.key || (key == one.key && index < one.index) ? (Largest){key, index} : one;
}

// The index that wins among all the group's items, or NONE.
int group_largest(Largest own, local Largest *scratch) {
    scratch[ITEM] = own;
    for (int stride = GROUP / 2; stride > 0; stride /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (ITEM < stride) {
            own = larger(own, scratch[ITEM + stride].key, scratch[ITEM + stride].index);
            scratch[ITEM] = own;
        }
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    int index = scratch[0].index;
    barrier(CLK_LOCAL_MEM_FENCE);
    return index;
}

// Equation 1 as a logarithm, which a float holds for any alpha and beta.
float log_weight(float tau, float eta, float alpha, float beta) {
    return alpha * log(tau) + beta * log(eta);
}

// Each problem says what its ant is, and gives a candidate's log_weight, or -INFINITY.
typedef struct Ant Ant;
float weigh(const Ant *ant, int candidate);

// The heaviest candidate with probability q0, and else one in proportion to its weight; or NONE.
//
// The second is weighted reservoir sampling: w / -log(u) is largest for a candidate with
// probability w / sum(w). So either choice is one maximum, and needs no running sum.
int choose(const Ant *ant, int candidates, ulong random, float q0, local Largest *scratch) {
    bool is_greedy = fraction(random >> 32) < q0;
    Largest own = no_largest();
    SHARED_LOOP(candidate, candidates) {
        float key = weigh(ant, candidate);
        if (key > -INFINITY && !is_greedy)
            key -= log(-log(fraction(draw(random, candidate)) + 0x1p-24f));
        own = larger(own, key, candidate);
    }
    return group_largest(own, scratch);
}
