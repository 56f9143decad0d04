#include "bus.h"

#include <avr/io.h>
#include <util/delay.h>
#include <util/twi.h>

#ifndef I2C_KHZ
#define I2C_KHZ 400  // long cables may need less
#endif
static_assert(100 <= I2C_KHZ && I2C_KHZ <= 400, "I2C_KHZ must be from 100 to 400");

namespace bus {
namespace {

constexpr uint32_t kClockHz = I2C_KHZ * 1000UL;
constexpr uint16_t kPatience = 2000;  // turns of a waiting loop, of about 0.5 us each
constexpr uint8_t kSda = _BV(PC4), kScl = _BV(PC5);
constexpr uint8_t kGo = _BV(TWINT) | _BV(TWEN);

enum class State : uint8_t { Idle, Busy, Refused, Stuck };

State state;
uint8_t expected;  // the status in which the operation under way should end

// Waits for the operation under way. True if the transaction may go on.
inline __attribute__((always_inline)) bool finish() {
  if (state != State::Busy) return false;
  for (uint16_t left = kPatience; !(TWCR & _BV(TWINT));) {
    if (--left) continue;
    state = State::Stuck;
    return false;
  }
  const uint8_t status = TW_STATUS;
  if (status == expected) return true;
  const bool refused =
      status == TW_MT_SLA_NACK || status == TW_MT_DATA_NACK || status == TW_MR_SLA_NACK;
  state = refused ? State::Refused : State::Stuck;
  return false;
}

void send(uint8_t byte, uint8_t success) {
  if (!finish()) return;
  TWDR = byte;
  TWCR = kGo;
  expected = success;
}

void start() {
  const bool first = state == State::Idle;
  if (!first && !finish()) return;
  TWCR = kGo | _BV(TWSTA);
  expected = first ? TW_START : TW_REP_START;
  state = State::Busy;
}

}  // namespace

// The Uno's own pull-ups stay off: they go to 5 V, and an SX1509 takes 3.6 V at most.
void begin() {
  TWCR = 0;
  _delay_us(5);
  // No STOP follows, since it would make a PCA9685 put out a half-written channel.
  for (uint8_t pulse = 0; pulse < 9 && !(PINC & kSda); pulse++) {
    DDRC |= kScl;
    _delay_us(5);
    DDRC &= ~kScl;
    _delay_us(5);
  }
  TWSR = 0;
  TWBR = ((F_CPU + kClockHz - 1) / kClockHz - 15) / 2;  // rounded so that it is never faster
  TWCR = _BV(TWEN);
  state = State::Idle;
}

void write(uint8_t address) {
  start();
  send(address << 1 | TW_WRITE, TW_MT_SLA_ACK);
}

void put(uint8_t byte) { send(byte, TW_MT_DATA_ACK); }

uint8_t read(uint8_t address) {
  start();
  send(address << 1 | TW_READ, TW_MR_SLA_ACK);
  if (!finish()) return 0;
  TWCR = kGo;
  expected = TW_MR_DATA_NACK;
  finish();
  return TWDR;
}

bool stop() {
  if (state == State::Idle) return true;
  const bool acknowledged = finish();
  if (state == State::Stuck) return false;
  TWCR = kGo | _BV(TWSTO);
  for (uint16_t left = kPatience; TWCR & _BV(TWSTO);) {
    if (--left) continue;
    state = State::Stuck;
    return false;
  }
  state = State::Idle;
  return acknowledged;
}

bool isStuck() { return state == State::Stuck; }

}  // namespace bus
