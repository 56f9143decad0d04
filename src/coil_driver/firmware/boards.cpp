#include "boards.h"

#include <Arduino.h>
#include <avr/wdt.h>

#include "bus.h"
#include "chips.h"

namespace {

bool isSx1509Address(uint8_t address) {
  return address == 0x3e || address == 0x3f || address == 0x70 || address == 0x71;
}

bool isPca9685Address(uint8_t address) {
  return address >= 0x40 && address <= 0x7f && address != pca9685::kAllCall;
}

bool clash(const Board& a, const Board& b) {
  return a.multiplexerChannel == b.multiplexerChannel &&
         (a.pca9685 == b.pca9685 || a.sx1509 == b.sx1509 || a.pca9685 == b.sx1509 ||
          a.sx1509 == b.pca9685);
}

}  // namespace

bool Boards::areSound() const {
  using namespace tca9548a;
  if (multiplexer && (multiplexer < kFirstAddress || multiplexer > kLastAddress)) return false;
  for (uint8_t b = 0; b < count; b++) {
    const Board& board = at[b];
    if (board.multiplexerChannel >= (multiplexer ? tca9548a::kChannels : 1) ||
        !isPca9685Address(board.pca9685) || !isSx1509Address(board.sx1509) ||
        board.pca9685 == board.sx1509 || board.pca9685 == multiplexer ||
        board.sx1509 == multiplexer) {
      return false;
    }
    for (uint8_t other = 0; other < b; other++) {
      if (clash(board, at[other])) return false;
    }
  }
  return true;
}

bool Boards::select(uint8_t board) const {
  wdt_reset();  // on a slow bus, a round of all the boards takes most of the AVR watchdog's time
  return !multiplexer || tca9548a::connect(multiplexer, 1 << at[board].multiplexerChannel);
}

bool Boards::mayAddressSx1509(uint8_t board) const {
  if (at[board].sx1509 != pca9685::kAllCall) return true;
  for (uint8_t b = 0; b < count; b++) {
    const bool hears = at[b].multiplexerChannel == at[board].multiplexerChannel;
    if (hears && !pca9685::isAwake(at[b].pca9685)) return false;
  }
  return true;
}

RollCall Boards::start() const {
  resetEveryBoard();
  RollCall answered = {0, 0, 0};
  if (multiplexer && !tca9548a::isPresent(multiplexer)) return answered;
  answered.multiplexer = 1;
  for (uint8_t b = 0; b < count; b++) {
    if (select(b) && pca9685::wake(at[b].pca9685)) answered.pca9685 |= 1 << b;
  }
  for (uint8_t b = 0; b < count; b++) {
    if (select(b) && mayAddressSx1509(b) && sx1509::reset(at[b].sx1509)) answered.sx1509 |= 1 << b;
  }
  delayMicroseconds(sx1509::kResetMicros);  // the PCA9685s' oscillators settle meanwhile
  for (uint8_t b = 0; b < count; b++) {
    const uint8_t board = 1 << b;
    if (answered.pca9685 & board && !(select(b) && pca9685::stagger(at[b].pca9685))) {
      answered.pca9685 &= ~board;
    }
    if (answered.sx1509 & board &&
        !(select(b) && mayAddressSx1509(b) && sx1509::start(at[b].sx1509))) {
      answered.sx1509 &= ~board;
    }
  }
  return answered;
}

bool Boards::check() const {
  for (uint8_t b = 0; b < count; b++) {
    if (!(select(b) && pca9685::isAwake(at[b].pca9685) && mayAddressSx1509(b) &&
          sx1509::isDriving(at[b].sx1509))) {
      return false;
    }
  }
  return true;
}

uint8_t Boards::switchOff(uint8_t boards) const {
  for (uint8_t b = 0; b < count; b++) {
    if (boards & 1 << b && select(b) && pca9685::allOff(at[b].pca9685)) boards &= ~(1 << b);
  }
  return boards;
}

// A chip that is no multiplexer takes the one byte for a register's number, and nothing is written
// to it. Channels are connected one by one, since all their pull-ups together may be too strong.
void resetEveryBoard() {
  if (bus::isStuck()) bus::begin();
  pca9685::resetAll();
  for (uint8_t address = tca9548a::kLastAddress; address >= tca9548a::kFirstAddress; address--) {
    if (!tca9548a::connect(address, 0)) continue;
    for (uint8_t channel = 1; channel; channel <<= 1) {
      if (tca9548a::connect(address, channel)) pca9685::resetAll();
    }
    tca9548a::connect(address, 0);
  }
}
