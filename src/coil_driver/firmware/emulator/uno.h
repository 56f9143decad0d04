// An Arduino Uno in simavr with the driver boards on its bus.
// microrobot_sim.controller.emulator wraps this.
#pragma once

#include "twi.h"

typedef struct Uno Uno;

typedef enum {
  OE_UNWIRED,     // the boards pull OE low
  OE_DIRECT,      // on D8, with a pull-up
  OE_TRANSISTOR,  // pulled up, and pulled low by a transistor while D7 is high
} OeLine;

// Every function that changes anything brings this up to date.
typedef struct {
  Cycles now, answered_at;
  uint64_t changes;  // of the duties
  uint64_t bus_bytes, misuses, all_call_writes;
  uint64_t restarts;  // by the AVR's watchdog
  uint64_t crashed, oe_is_high;
  uint64_t flash_bytes;
} Status;

// Powers everything up at time 0. NULL if the file cannot be read. See boards_init for `addresses`.
Uno* uno_create(const char* hex_file, unsigned baud, OeLine line, uint8_t multiplexer, int boards,
                const uint8_t* addresses);
void uno_destroy(Uno* uno);

const Status* uno_status(const Uno* uno);
const int16_t* uno_duties(const Uno* uno);
const uint8_t* uno_pca9685_registers(const Uno* uno, int board);

void uno_run_until(Uno* uno, Cycles time);

// Stops earlier once the AVR sleeps, the serial line is quiet and the outputs have settled.
void uno_run_until_idle(Uno* uno, Cycles time);

void uno_send(Uno* uno, const uint8_t* bytes, size_t size);
size_t uno_take(Uno* uno, uint8_t* bytes, size_t size);

// An external reset. The pins float and bytes are lost for as long as the bootloader runs.
void uno_reset(Uno* uno, Cycles bootloader);
void uno_power(Uno* uno, bool on);

// Sends the program into an endless loop, with interrupts off.
void uno_hang(Uno* uno);

void uno_set_bus(Uno* uno, BusState bus);
void uno_silence(Uno* uno, Chip chip, int board, bool silent);
void uno_brown_out(Uno* uno, Chip chip, int board);

// Begins the record of changes anew.
void uno_record(Uno* uno);
size_t uno_recorded(const Uno* uno, const Change** changes);

// The bytes of RAM that neither a variable nor the stack has ever reached.
unsigned uno_untouched_ram(const Uno* uno);
