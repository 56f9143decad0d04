// The coil controller for an Arduino Uno. docs/hardware/firmware.md is its manual, and
// docs/reference/protocol.md specifies what it says. The wiring comes from the host, so nothing here depends on the rig.

#include <avr/sleep.h>
#include <avr/wdt.h>

#include "coils.h"
#include "controller.h"
#include "frames.h"

#ifndef SERIAL_BAUD
#define SERIAL_BAUD 500000  // the rig file's controller.baud
#endif

static FrameReader reader;

// At most one buffer and one request a call, so that no stream of bytes holds up the watchdogs.
static void serveHost() {
  for (uint8_t left = SERIAL_RX_BUFFER_SIZE; left; left--) {
    const int received = Serial.read();
    if (received < 0) return;
    if (reader.feed(received)) return controller::answer(reader.frame());
  }
}

// The core's timer ends the sleep within 1 ms.
static void sleepUnlessBytesWait() {
  noInterrupts();
  if (Serial.available()) {
    interrupts();
    return;
  }
  sleep_enable();
  interrupts();  // takes effect after the next instruction, so no byte slips in between
  sleep_cpu();
  sleep_disable();
}

void setup() {
  wdt_enable(WDTO_120MS);
  coils::begin();
  Serial.begin(SERIAL_BAUD);
  set_sleep_mode(SLEEP_MODE_IDLE);
}

void loop() {
  wdt_reset();
  controller::watch();
  serveHost();
  sleepUnlessBytesWait();
}
