/* Waits in an M/M/1 queue at load 0.5.
 *
 *   queue SEED       prints every wait, without end
 *   queue SEED N     prints the wait of customer N alone
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double exponential(double mean) { return -mean * log(1 - drand48()); }

int main(int argc, char **argv) {
    if (argc < 2) {
        fputs("usage: queue SEED [N]\n", stderr);
        return 2;
    }
    srand48(atol(argv[1]));
    long last = argc > 2 ? atol(argv[2]) : 0;
    double wait = 0;
    for (long customer = 1; customer != last; customer++) {
        if (!last) printf("%.6f\n", wait);
        double service = exponential(1);
        wait = fmax(wait + service - exponential(2), 0);
    }
    printf("%.6f\n", wait);
    return 0;
}
