// The numbers of docs/reference/protocol.md.
#pragma once

#include <stdint.h>

constexpr uint8_t kVersion = 1;
constexpr uint8_t kRevision = 1;
constexpr uint8_t kMaxPayload = 54;

enum class Kind : uint8_t {
  Hello = 0x01,
  Set = 0x02,
  Off = 0x03,
  Setup = 0x04,
  Wire = 0x05,
  Probe = 0x06,
  Ack = 0x80,
  Info = 0x81,
  Chips = 0x82,
};

enum class Result : uint8_t {
  Ok = 0,
  NotGreeted = 1,
  Malformed = 2,
  OutOfOrder = 3,
  OverLimit = 4,
  BusFault = 5,
  NotReady = 6,
};

struct Frame {
  uint8_t length;  // of the payload
  Kind kind;
  uint8_t sequence;
  uint8_t payload[kMaxPayload];

  uint16_t u16(uint8_t at) const { return payload[at] | uint16_t(payload[at + 1]) << 8; }
};

// The payload of CHIPS. In the last two, bit n stands for board n.
struct RollCall {
  uint8_t multiplexer;
  uint8_t pca9685;
  uint8_t sx1509;
};
