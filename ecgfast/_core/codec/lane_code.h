/* Eight coders of asymmetric numeral systems (Duda, 2013) in one vector, which share one stream of 16-bit
 * words (Giesen, 2014). A residual's dispersion and mean pick one of a few tabulated distributions, so that
 * decoding it takes one lookup. docs/ecgz-format.md ("Lane code") fixes every number. */
#ifndef ECGFAST_CODEC_LANE_CODE_H
#define ECGFAST_CODEC_LANE_CODE_H

#include "codec/lanes.h"

enum {
    LANE_GRADES = 16, /* of the dispersion: two to an octave, from 8 to 2047 in 1/256 */
    LANE_SLOT_BITS = 12,
    LANE_SLOTS = 1 << LANE_SLOT_BITS, /* the sum of a distribution's probabilities */
    LANE_SYMBOLS = 256,
    LANE_ESCAPE = -128, /* the other symbols stand for themselves */
    LANE_LEAST_STATE = 1 << 16,
    LANE_LARGEST_ESCAPE = 1 << 26, /* with its plain bits; no residual is larger */
    LANE_PADDING = 32 /* bytes that one time may read */
};

/* Each grade has two distributions, for a mean near 0 and near a half. */
typedef struct {
    int32_t by_slot[2 * LANE_GRADES][LANE_SLOTS]; /* symbol << 24 | width << 12 | place in that */
    int32_t by_symbol[2 * LANE_GRADES][LANE_SYMBOLS]; /* width << 12 | first slot, from LANE_ESCAPE up */
} LaneTables;

typedef struct {
    i32x8 distribution, mirrored, plain_bits;
    int is_wide; /* some lane has plain bits */
} LaneChoice;

typedef struct {
    u32x8 states;
    const uint8_t *next;
    const int64_t *escape, *last_escape;
} LaneDecoder;

static inline int lane_dispersion(int grade) { return (grade % 2 ? 14 : 10) << grade / 2; }

static inline void tabulate_symbol(LaneTables *tables, int distribution, int symbol, int start, int stop) {
    int32_t width = (stop - start) << LANE_SLOT_BITS;
    tables->by_symbol[distribution][symbol - LANE_ESCAPE] = width | start;
    for (int slot = start; slot < stop; slot++)
        tables->by_slot[distribution][slot] = symbol * (1 << 24) + width + (slot - start);
}

/* A float's exponent and the first bits of its fraction are a logarithm. */
SIMD_INLINE i32x8 float_bits(i32x8 values) { return (i32x8) __builtin_convertvector(values, f32x8); }

SIMD_INLINE LaneChoice choose_lanes(i32x8 dispersion, i32x8 mean) {
    LaneChoice choice = {.mirrored = mean >> 31, .is_wide = i32x8_bits(2047 - dispersion)};
    if (choice.is_wide) {
        choice.plain_bits = lanes_max((float_bits(dispersion >> 11) >> 23) - 126, i32x8_splat(0));
        dispersion >>= choice.plain_bits;
    }
    i32x8 grade = (float_bits(lanes_max(dispersion, i32x8_splat(8))) >> 22) - 2 * (127 + 3);
    choice.distribution = grade + grade + ((mean ^ choice.mirrored) >> 6);
    return choice;
}

/* Plain bits count from half their range below a symbol's middle. */
SIMD_INLINE i32x8 half_range(const LaneChoice *choice) { return (i32x8_splat(1) << choice->plain_bits) >> 1; }

/* Each lane whose state has fallen below LANE_LEAST_STATE takes the next word. */
SIMD_INLINE void refill_lanes(LaneDecoder *coder) {
#if defined(__AVX2__)
    __m256i states = (__m256i)coder->states;
    __m256i empty = _mm256_cmpeq_epi32(_mm256_srli_epi32(states, 16), _mm256_setzero_si256());
    __m256i sums = _mm256_add_epi32(empty, _mm256_slli_si256(empty, 4));
    sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
    __m256i carry = _mm256_shuffle_epi32(_mm256_permute2x128_si256(sums, sums, 0x08), 0xff);
    __m256i places = _mm256_sub_epi32(_mm256_sub_epi32(empty, sums), carry);
    __m256i words = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)coder->next));
    __m256i bytes = _mm256_add_epi32(_mm256_mullo_epi16(places, _mm256_set1_epi32(0x0202)),
                                     _mm256_set1_epi32((int)0x80800100));
    __m256i filled = _mm256_or_si256(_mm256_slli_epi32(states, 16), _mm256_shuffle_epi8(words, bytes));
    coder->states = (u32x8)_mm256_blendv_epi8(states, filled, empty);
    coder->next += 2 * __builtin_popcount(i32x8_bits((i32x8)empty));
#else
    for (int lane = 0; lane < 8; lane++) {
        uint32_t state = coder->states[lane], empty = -(uint32_t)(state < LANE_LEAST_STATE);
        coder->states[lane] = state << (16 & empty) | ((coder->next[0] | coder->next[1] << 8) & empty);
        coder->next += 2 & empty;
    }
#endif
}

/* The code must be followed by LANE_PADDING bytes. */
SIMD_INLINE void start_lane_decoder(LaneDecoder *coder, const uint8_t *code, const int64_t *escapes,
                                    int64_t count) {
    coder->states = (u32x8)i32x8_splat(0);
    coder->next = code, coder->escape = escapes, coder->last_escape = escapes + count;
    refill_lanes(coder);
    refill_lanes(coder);
}

SIMD_INLINE int lanes_ended_soundly(const LaneDecoder *coder, const uint8_t *end) {
    int sound = coder->next == end && coder->escape == coder->last_escape;
    for (int lane = 0; lane < 8; lane++) sound &= coder->states[lane] == LANE_LEAST_STATE;
    return sound;
}

/* Decode one residual in each lane, and return whether the code is sound so far. */
SIMD_INLINE int take_lanes(LaneDecoder *coder, const LaneTables *tables, i32x8 dispersion, i32x8 mean,
                           i32x8 *residual) {
    LaneChoice choice = choose_lanes(dispersion, mean);
    i32x8 place = choice.distribution << LANE_SLOT_BITS | (i32x8)(coder->states & (LANE_SLOTS - 1));
    i32x8 entry = lanes_lookup((const int32_t *)tables->by_slot, place);
    u32x8 width = (u32x8)(entry >> LANE_SLOT_BITS & (LANE_SLOTS - 1));
    i32x8 symbol = entry >> 24;
    coder->states = width * (coder->states >> LANE_SLOT_BITS) + (u32x8)(entry & (LANE_SLOTS - 1));
    refill_lanes(coder);
    int escaped = i32x8_bits(symbol - (LANE_ESCAPE + 1));
    if (__builtin_expect(escaped, 0)) {
        int32_t symbols[8], bits[8];
        i32x8_store(symbols, symbol), i32x8_store(bits, choice.plain_bits);
        for (; escaped; escaped &= escaped - 1) {
            int lane = __builtin_ctz(escaped), largest = LANE_LARGEST_ESCAPE >> bits[lane];
            if (coder->escape == coder->last_escape || *coder->escape < -largest || *coder->escape > largest)
                return 0;
            symbols[lane] = (int32_t)*coder->escape++;
        }
        symbol = i32x8_load(symbols);
    }
    if (choice.is_wide) {
        u32x8 bits = (u32x8)choice.plain_bits, kept = coder->states >> bits;
        symbol = (i32x8)((u32x8)symbol << bits | (coder->states ^ kept << bits)) - half_range(&choice);
        coder->states = kept;
        refill_lanes(coder);
    }
    *residual = (symbol ^ choice.mirrored) - choice.mirrored;
    return 1;
}

/* The encoder runs backwards, so it first notes what each time needs: the symbol's entry of `by_symbol` in
 * `slots`, and the count and value of its plain bits in `plains`. Returns the next free escape. */
SIMD_INLINE int32_t *note_lanes(const LaneTables *tables, i32x8 residual, i32x8 dispersion, i32x8 mean,
                                int32_t *slots, int32_t *plains, int32_t *escape) {
    LaneChoice choice = choose_lanes(dispersion, mean);
    i32x8 value = (residual ^ choice.mirrored) - choice.mirrored + half_range(&choice);
    i32x8 symbol = value >> choice.plain_bits, low = value & ((i32x8_splat(1) << choice.plain_bits) - 1);
    i32x8 outside = ((symbol - (LANE_ESCAPE + 1)) | (-LANE_ESCAPE - 1 - symbol)) >> 31;
    i32x8 place = choice.distribution * LANE_SYMBOLS + ((symbol - LANE_ESCAPE) & ~outside);
    i32x8 entry = lanes_lookup((const int32_t *)tables->by_symbol, place);
    i32x8_store(slots, entry);
    i32x8_store(plains, choice.plain_bits << 16 | low);
    for (int escaped = i32x8_bits(outside | (entry - LANE_SLOTS)); escaped; escaped &= escaped - 1) {
        int lane = __builtin_ctz(escaped);
        *escape++ = symbol[lane];
        slots[lane] = tables->by_symbol[choice.distribution[lane]][0];
    }
    return escape;
}

/* Undo `refill_lanes` in each lane whose state is at least `limit` * 2**16. */
SIMD_INLINE uint8_t *spill_lanes(u32x8 *states, i32x8 limit, uint8_t *first) {
    i32x8 full = (limit - 1 - (i32x8)(*states >> 16)) >> 31;
    for (int lanes = i32x8_bits(full), lane = 7; lane >= 0; lane--) {
        uint32_t state = (*states)[lane];
        first[-2] = (uint8_t)state, first[-1] = (uint8_t)(state >> 8);
        first -= 2 * (lanes >> lane & 1);
    }
    *states = (*states & ~(u32x8)full) | (*states >> 16 & (u32x8)full);
    return first;
}

/* Write the code backwards from `first`, which has 32 * (times + 1) bytes before it; return its start. */
static inline uint8_t *put_lanes(const int32_t *slots, const int32_t *plains, int64_t times, uint8_t *first) {
    u32x8 states = (u32x8)i32x8_splat(LANE_LEAST_STATE);
    for (int64_t at = 8 * (times - 1); at >= 0; at -= 8) {
        i32x8 plain = i32x8_load(plains + at), bits = plain >> 16;
        if (i32x8_bits(-bits)) {
            first = spill_lanes(&states, i32x8_splat(LANE_LEAST_STATE) >> bits, first);
            states = states << (u32x8)bits | (u32x8)(plain & 0xffff);
        }
        u32x8 slot = (u32x8)i32x8_load(slots + at), width = slot >> LANE_SLOT_BITS;
        first = spill_lanes(&states, (i32x8)width << (16 - LANE_SLOT_BITS), first);
        /* The quotient is below 2**20, so that of floats misses it by 1 at most. */
        f32x8 inverse = f32x8_splat(2) / __builtin_convertvector((i32x8)width, f32x8);
        f32x8 half = __builtin_convertvector((i32x8)(states >> 1), f32x8);
        u32x8 times_in = (u32x8) __builtin_convertvector(half * inverse, i32x8);
        i32x8 left = (i32x8)(states - times_in * width);
        times_in += (u32x8)((left >> 31) - (((i32x8)width - 1 - left) >> 31));
        states += times_in * (LANE_SLOTS - width) + (slot & (LANE_SLOTS - 1));
    }
    first = spill_lanes(&states, i32x8_splat(0), first);
    return spill_lanes(&states, i32x8_splat(0), first);
}

#endif
