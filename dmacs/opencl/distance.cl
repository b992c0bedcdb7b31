// The distances of tsp/geometry/space.py, which are worked out when they are needed.
//
// With doubles they are the processor's, but for the last bit of an arc. Without, they are
// approximate, and still symmetric whole numbers, so that 2-opt cannot cycle.

#pragma OPENCL FP_CONTRACT OFF
#if HAS_DOUBLES
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
#else
typedef float real;
#endif

typedef struct {
    int size, metric, has_dummy, has_fixed;
    global const real *points;  // three numbers for each city
    global const long *matrix;  // of an instance that is given as one, or the table of graph.py
    global const uint *fixed;
} Space;

#define SPACE_PARAMETERS                                                          \
    int size, int metric, int has_dummy, int has_fixed, global const real *points, \
        global const long *matrix, global const uint *fixed
#define SPACE {size, metric, has_dummy, has_fixed, points, matrix, fixed}

bool is_fixed(const Space *space, int a, int b) {
    return space->has_fixed && (space->fixed[2 * a] == b || space->fixed[2 * a + 1] == b);
}

long graph_distance(global const long *graph, int size, int a, int b) {
    long low = graph[2 * a], high = graph[2 * a + 1], apart = 0, hops = (1L << HOP_BITS) - 1;
    while (low < high) {
        long middle = (low + high) >> 1;
        if (graph[2 * middle] == b) return graph[2 * middle + 1];
        if (graph[2 * middle] < b) low = middle + 1;
        else high = middle;
    }
    for (int column = 0; column < 2; column++) {
        long one = graph[2 * (size + a) + column], other = graph[2 * (size + b) + column];
        apart += abs((one >> HOP_BITS) - (other >> HOP_BITS)) + abs((one & hops) - (other & hops));
    }
    global const long *forbidden = graph + 2 * graph[2 * size - 1];  // the row behind the edges
    return forbidden[0] + forbidden[1] * apart;
}

long between(int metric, global const real *a, global const real *b) {
    real dx = fabs(a[0] - b[0]), dy = fabs(a[1] - b[1]), dz = fabs(a[2] - b[2]);
    real squared = dx * dx + dy * dy + dz * dz;
    if (metric <= EUC_3D) return sqrt(squared) + 0.5f;
    if (metric <= ATT) return ceil(sqrt(metric == ATT ? squared / 10 : squared));
    if (metric <= MAN_3D) return dx + dy + dz + 0.5f;
    if (metric <= MAX_3D) return fmax(dx, fmax(dy, dz)) + 0.5f;
    if (metric == XRAY1 || metric == XRAY2) {
        dx = fmin(dx, fabs(dx - 360));
        if (metric == XRAY2) dx /= 1.25f, dy /= 1.5f, dz /= (real)115 / 100;
        return 100 * fmax(dx, fmax(dy, dz)) + 0.5f;
    }
    real radius = metric == SPHERE ? RADIUS : (real)GEOM_RADIUS / (metric == GEO ? 1000 : 1);
    real arc = 2 * radius * asin(fmin((real)1, sqrt(squared) / (2 * radius)));
    return arc + (metric == SPHERE ? 0.5f : 1);
}

// Of two different cities.
long distance_of(const Space *space, int a, int b) {
    int metric = space->metric;
    if (metric == EXPLICIT) return space->matrix[(long)a * space->size + b];
    if ((metric == DIRECTED || metric == DIRECTED_GRAPH) && !((a ^ b) & 1)) return BARRED;
    if (metric == DIRECTED) {
        int from = a & 1 ? a : b, to = a ^ b ^ from;
        return space->matrix[(long)(from >> 1) * (space->size >> 1) + (to >> 1)];
    }
    if (metric >= GRAPH) return graph_distance(space->matrix, space->size, a, b);
    if (space->has_dummy && (a == 0 || b == 0)) return 0;
    return between(metric, space->points + 3 * a, space->points + 3 * b);
}
