/* Generated from src/lib.rs by cbindgen. Do not edit. */

#ifndef CONTROLLER_H
#define CONTROLLER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The size of a `Controller`, in words of 8 bytes.
#define CONTROLLER_WORDS 1024

// No frame is longer.
#define CONTROLLER_MAX_FRAME 2048

// No checkpoint is longer.
#define CONTROLLER_MAX_CHECKPOINT 256

// The result of each call.
typedef enum ControllerStatus {
  CONTROLLER_STATUS_OK,
  // A pointer is null, or the member is not 0, 1 or 2.
  CONTROLLER_STATUS_BAD_ARGUMENT,
  // The controller has not been started.
  CONTROLLER_STATUS_NOT_STARTED,
  // The bytes are damaged, or are of another data type or group. The controller goes on.
  CONTROLLER_STATUS_DAMAGED,
  // The bytes are of another schedule or run, break the protocol, or come at the wrong time. The controller goes on.
  CONTROLLER_STATUS_REFUSED,
  // The controller cannot go on. Start it again.
  CONTROLLER_STATUS_STOPPED,
} ControllerStatus;

// All the memory of one member. Zero it or start it before any other call, and never copy it or change its fields.
typedef struct Controller {
  uint64_t memory[CONTROLLER_WORDS];
  bool is_started;
} Controller;

// What a controller is started with.
typedef struct ControllerSettings {
  // Its place in the group: 0, 1 or 2.
  uint8_t member;
  // A number that no other board has.
  uint64_t serial_number;
  // A count that is greater at each start of this board. Store it before the start.
  uint32_t boots;
  // The time from one round to the next, in the unit of `now`.
  uint64_t period;
  // How long a member's reading or vote is waited for. Allow for four trips of a frame or more.
  uint64_t step;
} ControllerSettings;

// What a controller tells the others.
typedef struct ControllerInput {
  // The latest reading of its sensor.
  int32_t pressure;
  // Set this to calibrate the group. The step that writes `new_gain` clears it.
  bool has_new_gain;
  int32_t new_gain;
} ControllerInput;

// Sends a frame to both other members. It may lose the frame, and must not call the controller that is stepping.
typedef void (*ControllerSend)(void *context, const uint8_t *frame, size_t len);

// What a step came to.
typedef struct ControllerOutput {
  // The round on which a majority has just agreed with this member. If it is 0, the next four fields mean nothing.
  uint64_t agreed_round;
  // Whether two readings of this round or the last are within 10 of each other.
  bool has_pressure;
  // The mid-value of those readings.
  int32_t pressure;
  // Whether the group has been calibrated.
  bool has_gain;
  int32_t gain;
  // The length of the checkpoint that the step has written, or 0. Store it, and then call `controller_note_stored`.
  size_t checkpoint_len;
  // The round of the newest checkpoint that a majority is known to have stored since its cold start, or 0.
  uint64_t durable_round;
  // Whether to start this controller again from its checkpoint, once any write has ended.
  bool needs_cold_start;
  // When to step next, if no frame arrives before.
  uint64_t wake_at;
} ControllerOutput;

// Starts a controller with no state. It joins the running group or, if every member is blank, starts a new one.
enum ControllerStatus controller_start(struct Controller *controller,
                                       const struct ControllerSettings *settings);

// Gives a controller its checkpoint, before its first step or frame. `is_latest` promises that this board has stored
// no later one.
//
// # Safety
//
// `bytes` must be null or point to `len` bytes.
enum ControllerStatus controller_load_checkpoint(struct Controller *controller,
                                                 const uint8_t *bytes,
                                                 size_t len,
                                                 bool is_latest);

// Takes a frame from another member, at the time `now`. Step once the frames at hand have been given.
//
// # Safety
//
// `frame` must be null or point to `len` bytes.
enum ControllerStatus controller_receive(struct Controller *controller,
                                         uint64_t now,
                                         const uint8_t *frame,
                                         size_t len);

// Does what is due at the time `now`, and calls `send` with `context` for each frame. A checkpoint that is due is
// written to `checkpoint`. Pass null for that while the last one is still being stored.
//
// # Safety
//
// `send` must be safe to call with `context`. `checkpoint` must be null or point to `CONTROLLER_MAX_CHECKPOINT` bytes.
enum ControllerStatus controller_step(struct Controller *controller,
                                      uint64_t now,
                                      struct ControllerInput *input,
                                      ControllerSend send,
                                      void *context,
                                      uint8_t *checkpoint,
                                      struct ControllerOutput *output);

// Asks for a checkpoint of the next agreed round. Call it at every member now and then, and at shutdown.
enum ControllerStatus controller_request_checkpoint(struct Controller *controller);

// Tells the controller that the checkpoint which it gave last would now survive a power cut.
//
// # Safety
//
// `bytes` must be null or point to `len` bytes.
enum ControllerStatus controller_note_stored(struct Controller *controller,
                                             const uint8_t *bytes,
                                             size_t len);

#endif /* CONTROLLER_H */
