/* Beats, waves and variability of a recording, whose int16 samples come on standard input, leads side by side.
 *
 *     cc analyze.c $(pkg-config --cflags --libs ecgfast) -o analyze
 *     ./analyze 360 2 < samples.i16
 */
#include <libecgfast.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t checked(int64_t result, const char *step) {
    if (result < 0) {
        fprintf(stderr, "%s failed with error %d\n", step, (int)result);
        exit(1);
    }
    return result;
}

static void *resized(void *block, int64_t count, size_t size) {
    block = realloc(block, (size_t)count * size + 1);
    checked(block ? 0 : ECGFAST_NO_MEMORY, "allocation");
    return block;
}

int main(int argc, char **argv) {
    if (argc != 3 || atoi(argv[2]) < 1) {
        fprintf(stderr, "usage: %s FS LEADS < samples.i16\n", argv[0]);
        return 2;
    }
    double fs = atof(argv[1]);
    int64_t leads = atoi(argv[2]), values = 0, room = 0;
    int16_t *digital = NULL;
    while (values == room) {
        room = 2 * room + 65536;
        digital = (int16_t *)resized(digital, room, sizeof *digital);
        values += (int64_t)fread(digital + values, sizeof *digital, (size_t)(room - values), stdin);
    }

    int64_t n = values / leads, capacity = checked(ecgfast_qrs_capacity(n, fs), "detection");
    int64_t *peaks = (int64_t *)resized(NULL, capacity, sizeof *peaks);
    int64_t beats = ecgfast_detect_qrs_i16(digital, n, leads, fs, ECGFAST_QRS_AUTO, ECGFAST_HUMAN, peaks, capacity);
    checked(beats, "detection");

    double *x = (double *)resized(NULL, values, sizeof *x);
    int64_t *marks = (int64_t *)resized(NULL, beats * ECGFAST_MARKS, sizeof *marks);
    for (int64_t i = 0; i < values; i++) x[i] = digital[i];
    checked(ecgfast_delineate(x, n, leads, fs, ECGFAST_HUMAN, peaks, beats, marks), "delineation");

    double *rr_ms = (double *)resized(NULL, beats, sizeof *rr_ms);
    ecgfast_hrv hrv;
    for (int64_t i = 1; i < beats; i++) rr_ms[i - 1] = 1000.0 * (double)(peaks[i] - peaks[i - 1]) / fs;
    checked(ecgfast_variability(rr_ms, beats ? beats - 1 : 0, 1, &hrv), "variability");

    printf("version %s\npath %s\n", ecgfast_version(), ecgfast_simd_path());
    for (int64_t i = 0; i < beats; i++) {
        printf("beat %lld", (long long)peaks[i]);
        for (int k = 0; k < ECGFAST_MARKS; k++) printf(" %lld", (long long)marks[i * ECGFAST_MARKS + k]);
        printf("\n");
    }
    printf("sdnn_ms %.17g\nrmssd_ms %.17g\n", hrv.sdnn_ms, hrv.rmssd_ms);
    printf("lf_ms2 %.17g\nburg_hf_ms2 %.17g\n", hrv.lf_ms2, hrv.burg_hf_ms2);
    printf("sample_entropy %.17g\ndfa_alpha1 %.17g\n", hrv.sample_entropy, hrv.dfa_alpha1);
    free(digital), free(peaks), free(x), free(marks), free(rr_ms);
    return 0;
}
