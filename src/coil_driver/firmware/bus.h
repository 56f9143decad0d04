// The I2C master, at I2C_KHZ. Unlike Wire it has no buffer, so a transaction has any length, and
// the caller computes the next byte while this one is on the wire.
//
// A transaction is write() and put()s, any number of times, then stop(). After a failure the
// rest of it is skipped. Every wait ends within about 1 ms.
#pragma once

#include <stdint.h>

namespace bus {

// Also frees a stuck bus, if a chip was only left in the middle of a byte.
void begin();

// A START, or a repeated one, and the address.
void write(uint8_t address);
void put(uint8_t byte);

// A START, or a repeated one, the address, and one byte. It is valid only if stop() succeeds.
uint8_t read(uint8_t address);

// True if the whole transaction was acknowledged.
bool stop();

// True from a timeout until begin(). Until then every transaction fails at once.
bool isStuck();

}  // namespace bus
