/* Runs the network whole and by stages on what inputs.h holds, and writes every result as a 32-bit word. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "frcn_network.h"
#include "inputs.h"

#define EACH_CELL                                                                                            \
    for (int channel = 0; channel < FRCN_CHANNELS; channel++)                                                \
        for (int bin = 0; bin < FRCN_BINS; bin++)

static void write_x(void *work) {
    EACH_CELL {
        const float value = frcn_get_x(work, channel, bin);
        fwrite(&value, sizeof value, 1, stdout);
    }
}

/* NaN, which must not matter. */
static void *spoiled(void *work) {
    return memset(work, 0xff, WORK_BYTES);
}

int main(void) {
    void *work = malloc(WORK_BYTES); /* on the heap, where a sanitizer sees its ends */
    for (size_t i = 0; i < sizeof frames / sizeof *frames; i++) {
        const frcn_outputs outputs = frcn_run_network(spoiled(work), frames[i]);
        fwrite(outputs.logits, sizeof(float), FRCN_BINS, stdout);
        fwrite(&outputs.voicing, sizeof(float), 1, stdout);
    }
    frcn_run_stem(spoiled(work), frames[0]);
    write_x(work);
    for (int block = 0; block < FRCN_BLOCKS; block++) {
        spoiled(work);
        EACH_CELL {
            frcn_put_x(work, channel, bin, x[channel][bin]);
        }
        frcn_prepare_blocks(work);
        frcn_run_block(work, block);
        write_x(work);
    }
#if FRCN_INTEGER
    for (int block = 0; block < FRCN_BLOCKS; block++) {
        spoiled(work);
        EACH_CELL {
            frcn_put_activation(work, block, channel, bin, activations[channel][bin]);
        }
        frcn_prepare_blocks(work);
        const uint32_t digest = frcn_digest_sums(work, block);
        fwrite(&digest, sizeof digest, 1, stdout);
    }
#endif
    free(work);
    return 0;
}
