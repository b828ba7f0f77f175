/* Prints what each entry that is also in the table gives, for one lead of int16 samples at 360 Hz. */
#include <assert.h>
#include <libecgfast.h>
#include <stdio.h>

enum { N = 7200, ROOM = 1000, ORDER = 8, SIZE = 73, CHUNK = 100 };

#define PRINT(name, values, count) do { \
        printf("%s", name); \
        for (int64_t i = 0; i < (count); i++) printf(" %.17g", (double)(values)[i]); \
        printf("\n"); \
    } while (0)

int main(void) {
    static int16_t digital[N], median16[N];
    static int32_t wide[N], decoded[N];
    static float singles[N], median32[N];
    static double x[N], median64[N], model[ORDER + 1];
    static uint8_t code[8 * N + 16];
    int64_t peaks[ROOM], count;

    assert(fread(digital, sizeof *digital, N, stdin) == N && ecgfast_qrs_capacity(N, 360) < ROOM / 2);
    for (int i = 0; i < N; i++) x[i] = singles[i] = (float)(wide[i] = digital[i]);
    for (int method = ECGFAST_QRS_AUTO; method <= ECGFAST_QRS_CHIRP; method++) {
        count = ecgfast_detect_qrs(x, N, 360, method, peaks, ROOM);
        PRINT("detect", peaks, count);
    }
    ecgfast_stream *stream = ecgfast_stream_new(360);
    count = 0;
    for (int at = 0; at < N; at += CHUNK)
        count += ecgfast_stream_push(stream, x + at, CHUNK, peaks + count, ROOM - count);
    count += ecgfast_stream_flush(stream, peaks + count, ROOM - count);
    ecgfast_stream_free(stream);
    PRINT("stream", peaks, count);

    assert(ecgfast_median_filter_i16(digital, N, SIZE, median16) == 0);
    assert(ecgfast_median_filter_f32(singles, N, SIZE, median32) == 0);
    assert(ecgfast_median_filter_f64(x, N, SIZE, median64) == 0);
    PRINT("median", median16, N);
    PRINT("median", median32, N);
    PRINT("median", median64, N);
    assert(ecgfast_burg(x, N, ORDER, model, model + ORDER) == 0);
    PRINT("burg", model, ORDER + 1);
    count = ecgfast_encode_residuals(wide, N, code, sizeof code);
    assert(ecgfast_decode_residuals(code, count, decoded, N) == 0);
    PRINT("code", code, count);
    PRINT("decoded", decoded, N);
    return 0;
}
