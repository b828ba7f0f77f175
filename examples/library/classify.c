/* Applies an SVM that `SvmModel.export` wrote to rows of numbers on standard input, and prints their labels.
 *
 *     cc classify.c $(pkg-config --cflags --libs ecgfast) -o classify
 *     ./classify model.svm < rows.txt
 */
#include <libecgfast.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    ecgfast_svm *svm;
    if (argc != 2) {
        fprintf(stderr, "usage: %s MODEL < rows.txt\n", argv[0]);
        return 2;
    }
    int fault = ecgfast_svm_load(argv[1], &svm);
    if (fault) {
        fprintf(stderr, "%s cannot be used: error %d\n", argv[1], fault);
        return 1;
    }
    int64_t features = ecgfast_svm_features(svm), filled = 0, index;
    double *row = (double *)malloc((size_t)features * sizeof *row);
    fault = row ? 0 : ECGFAST_NO_MEMORY;
    while (!fault && scanf("%lf", row + filled) == 1) {
        filled = (filled + 1) % features;
        if (filled == 0 && !(fault = ecgfast_svm_predict(svm, row, 1, features, &index)))
            puts(ecgfast_svm_label(svm, index));
    }
    if (!fault && (filled || !feof(stdin))) fault = ECGFAST_BAD_ARGUMENT;
    if (fault) fprintf(stderr, "rows must be %d finite numbers: error %d\n", (int)features, fault);
    free(row);
    ecgfast_svm_free(svm);
    return fault != 0;
}
