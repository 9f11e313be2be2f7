// Comes before every kernel. LANES is the size of a work-group, a power of two.
//
// Activations are rows of floats, `stride` apart. What lies between a row's width and its stride is undefined.

// A token's result must not depend on its place in a batch, so the compiler may fuse only what is written as mad().
#pragma OPENCL FP_CONTRACT OFF

#define KERNEL kernel __attribute__((reqd_work_group_size(LANES, 1, 1))) void

// Stride between the rows of a buffer of this width, as GpuBuffer has it.
static inline int stride_of(int width) { return (width + 63) & ~63; }

// The low bits of a word, from none to all of them.
static inline uint low_bits(uint word, int count) { return count >= 32 ? word : word & ((1u << count) - 1); }

// Halves need no extension to be loaded and stored.
static inline float from_half(uint bits) {
    ushort stored = (ushort)bits;
    return vload_half(0, (const half *)&stored);
}

static inline uint to_half(float value) {
    ushort stored;
    vstore_half_rte(value, 0, (half *)&stored);
    return stored;
}

// Gives every lane the sum of all lanes' values, or their largest, in a fixed order. All lanes must call it.
//
// A function that takes local memory must not be static. The optimizer would name the array inside it, and PoCL 3 then
// makes one array for all work-groups.
float across_lanes(float value, bool largest, local float *shared) {
    int lane = get_local_id(0);
    shared[lane] = value;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int step = LANES / 2; step > 0; step /= 2) {
        if (lane < step) {
            shared[lane] = largest ? fmax(shared[lane], shared[lane + step]) : shared[lane] + shared[lane + step];
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    float result = shared[0];
    barrier(CLK_LOCAL_MEM_FENCE);
    return result;
}
