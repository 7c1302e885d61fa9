/* Runs three controllers on a simulated bus. One dies, and then all lose power. It fails if two agreed outputs of a round
 * differ, if the outputs stop, or if the calibration is lost. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "controller.h"

#define REQUIRE(condition) require(condition, #condition, __LINE__)

enum { BOARDS = 3, PERIOD = 10, STEP = 8, ROUNDS = 30, RECENT = 64, TIME_TO_WRITE = 45, GAIN = 7 };

typedef struct {
    Controller controller;
    ControllerInput input;
    bool has_power;
    /* The checkpoint that is being written, and when the write ends. */
    uint8_t pending[CONTROLLER_MAX_CHECKPOINT];
    size_t pending_len;
    uint64_t written_at;
    /* The latest output with an agreed round, and how many there have been in this stage. */
    ControllerOutput agreed;
    unsigned rounds;
    /* These three outlast the power. */
    uint8_t flash[CONTROLLER_MAX_CHECKPOINT];
    size_t flash_len;
    uint32_t boots;
} Board;

static Board boards[BOARDS];
static uint64_t now;
/* The first output that any board gave for each recent round. */
static ControllerOutput outputs[RECENT];

static void require(bool holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "Line %d, at time %" PRIu64 ": %s is false.\n", line, now, condition);
        exit(EXIT_FAILURE);
    }
}

static void boot(uint8_t place) {
    Board *board = &boards[place];
    ControllerSettings settings = {
        .member = place, .serial_number = 1000u + place, .boots = ++board->boots, .period = PERIOD, .step = STEP};
    memset(&board->controller, 0xa5, sizeof board->controller); /* RAM holds anything at power-on. */
    REQUIRE(controller_start(&board->controller, &settings) == CONTROLLER_STATUS_OK);
    if (board->flash_len > 0) {
        ControllerStatus status = controller_load_checkpoint(&board->controller, board->flash, board->flash_len, true);
        REQUIRE(status == CONTROLLER_STATUS_OK);
    }
    board->input = (ControllerInput){.pressure = 500 + 2 * place};
    board->pending_len = 0;
    board->has_power = true;
}

/* Gives a frame to each other board that has power, but loses one in 50. */
static void broadcast(void *sender, const uint8_t *frame, size_t len) {
    static unsigned frames;
    REQUIRE(len <= CONTROLLER_MAX_FRAME);
    for (Board *board = boards; board < boards + BOARDS; board++) {
        if (board != sender && board->has_power && ++frames % 50 != 0) {
            ControllerStatus status = controller_receive(&board->controller, now, frame, len);
            REQUIRE(status == CONTROLLER_STATUS_OK || status == CONTROLLER_STATUS_REFUSED);
        }
    }
}

static void compare(const ControllerOutput *output) {
    ControllerOutput *first = &outputs[output->agreed_round % RECENT];
    if (first->agreed_round != output->agreed_round) {
        *first = *output;
    }
    REQUIRE(first->has_pressure == output->has_pressure && first->pressure == output->pressure);
    REQUIRE(first->has_gain == output->has_gain && first->gain == output->gain);
}

/* One pass of a board's main loop. The rounds go on while its flash is written. */
static void serve(Board *board) {
    ControllerOutput output;
    uint8_t *room = board->pending_len == 0 ? board->pending : NULL;
    ControllerStatus status = controller_step(&board->controller, now, &board->input, broadcast, board, room, &output);
    REQUIRE(status == CONTROLLER_STATUS_OK);
    if (output.agreed_round != 0) {
        compare(&output);
        board->agreed = output;
        board->rounds++;
    }
    if (output.checkpoint_len > 0) {
        board->pending_len = output.checkpoint_len;
        board->written_at = now + TIME_TO_WRITE;
    }
    if (board->pending_len > 0 && now >= board->written_at) {
        memcpy(board->flash, board->pending, board->pending_len);
        board->flash_len = board->pending_len;
        board->pending_len = 0;
        REQUIRE(controller_note_stored(&board->controller, board->flash, board->flash_len) == CONTROLLER_STATUS_OK);
    }
    if (output.needs_cold_start && board->pending_len == 0) {
        boot((uint8_t)(board - boards));
    }
}

/* Runs until each board with power has had enough agreed rounds, and checks what they end with. */
static void run(const char *stage, int32_t pressure) {
    uint64_t deadline = now + 10 * ROUNDS * PERIOD;
    for (Board *board = boards; board < boards + BOARDS; board++) {
        board->rounds = 0;
    }
    for (bool is_done = false; !is_done; now++) {
        REQUIRE(now < deadline);
        is_done = true;
        for (Board *board = boards; board < boards + BOARDS; board++) {
            if (board->has_power) {
                serve(board);
                is_done = is_done && board->rounds >= ROUNDS;
            }
        }
    }
    for (Board *board = boards; board < boards + BOARDS; board++) {
        if (board->has_power) {
            REQUIRE(board->agreed.has_gain && board->agreed.gain == GAIN);
            REQUIRE(board->agreed.has_pressure && board->agreed.pressure == pressure);
        }
    }
    printf("%s: round %" PRIu64 " has the pressure %" PRId32 " and the gain %" PRId32 ".\n", stage,
           boards[0].agreed.agreed_round, boards[0].agreed.pressure, boards[0].agreed.gain);
}

static void check_refusals(void) {
    static Controller spare;
    ControllerSettings settings = {.member = BOARDS, .period = PERIOD, .step = STEP};
    Board *board = &boards[0];
    REQUIRE(controller_start(&spare, &settings) == CONTROLLER_STATUS_BAD_ARGUMENT);
    REQUIRE(controller_request_checkpoint(&spare) == CONTROLLER_STATUS_NOT_STARTED);
    REQUIRE(controller_request_checkpoint(NULL) == CONTROLLER_STATUS_BAD_ARGUMENT);
    settings.member = 0;
    REQUIRE(controller_start(&spare, &settings) == CONTROLLER_STATUS_OK);
    REQUIRE(controller_load_checkpoint(&spare, board->flash, board->flash_len - 1, true) == CONTROLLER_STATUS_DAMAGED);
    REQUIRE(controller_receive(&spare, 0, NULL, 1) == CONTROLLER_STATUS_BAD_ARGUMENT);
    REQUIRE(controller_receive(&spare, 0, board->flash, board->flash_len) == CONTROLLER_STATUS_DAMAGED);
    Controller *running = &board->controller;
    REQUIRE(controller_load_checkpoint(running, board->flash, board->flash_len, true) == CONTROLLER_STATUS_REFUSED);
}

int main(void) {
    for (uint8_t place = 0; place < BOARDS; place++) {
        boot(place);
    }
    boards[1].input.has_new_gain = true;
    boards[1].input.new_gain = GAIN;
    run("Three blank boards, of which one is given a gain", 502);

    boards[1].has_power = false;
    boards[0].input.pressure = boards[2].input.pressure = 600;
    uint64_t shutdown = boards[0].agreed.agreed_round;
    REQUIRE(controller_request_checkpoint(&boards[0].controller) == CONTROLLER_STATUS_OK);
    REQUIRE(controller_request_checkpoint(&boards[2].controller) == CONTROLLER_STATUS_OK);
    run("That one has died, and the others store a checkpoint", 600);
    REQUIRE(boards[0].agreed.durable_round >= shutdown);

    for (uint8_t place = 0; place < BOARDS; place++) {
        boot(place);
    }
    run("All three have lost power, and are back", 502);

    check_refusals();
    printf("Each controller took %zu bytes of the C program's memory.\n", sizeof(Controller));
    return EXIT_SUCCESS;
}
