# Builds the firmware with Debian's gcc-avr, avr-libc and arduino-core-avr.
# See docs/hardware/firmware.md.
#
#   make                 BUILD/firmware.hex
#   make upload PORT=... flashes it; needs avrdude
#   make emulator        also BUILD/libemulator.so; needs libsimavr-dev

BUILD ?= build
BAUD ?= 500000
I2C_KHZ ?= 400
PORT ?= /dev/ttyACM0
ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
SIMAVR ?= /usr/include/simavr

CORE := $(ARDUINO)/cores/arduino
WARNINGS := -Wall -Wextra -Wshadow $(if $(STRICT),-Werror)

# As the Arduino IDE's, so that what is tested is what it would flash.
TARGET := -mmcu=atmega328p -Os -g -flto
AVR_FLAGS := $(TARGET) -ffunction-sections -fdata-sections -DF_CPU=16000000L -DARDUINO=10807 \
	-DARDUINO_AVR_UNO -DARDUINO_ARCH_AVR -DDECIMAL_DIG=__DECIMAL_DIG__ \
	-I$(CORE) -I$(ARDUINO)/variants/standard
AVR_CXX := avr-g++ $(AVR_FLAGS) -std=gnu++11 -fno-exceptions -fno-threadsafe-statics

OBJECTS := $(patsubst %,$(BUILD)/%.o,firmware.ino $(sort $(wildcard *.cpp)))
CORE_OBJECTS := $(patsubst %,$(BUILD)/core/%.o,main.cpp abi.cpp HardwareSerial.cpp \
	HardwareSerial0.cpp Print.cpp wiring.c hooks.c)

.PHONY: all upload emulator clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/firmware.hex

emulator: all $(BUILD)/libemulator.so

upload: $(BUILD)/firmware.hex
	avrdude -p atmega328p -c arduino -b 115200 -P $(PORT) -D -U flash:w:$<:i

clean:
	rm -f $(OBJECTS) $(CORE_OBJECTS) $(addprefix $(BUILD)/,firmware.elf firmware.hex libemulator.so settings)

$(BUILD)/firmware.hex: $(BUILD)/firmware.elf
	avr-objcopy -O ihex -R .eeprom $< $@
	avr-size $<

$(BUILD)/firmware.elf: $(OBJECTS) $(CORE_OBJECTS)
	avr-gcc $(TARGET) -fuse-linker-plugin -Wl,--gc-sections -o $@ $^

$(BUILD)/firmware.ino.o: firmware.ino $(wildcard *.h) $(BUILD)/settings
	$(AVR_CXX) $(WARNINGS) -DSERIAL_BAUD=$(BAUD) -include Arduino.h -x c++ -c -o $@ $<

$(BUILD)/%.cpp.o: %.cpp $(wildcard *.h) $(BUILD)/settings
	$(AVR_CXX) $(WARNINGS) -DI2C_KHZ=$(I2C_KHZ) -c -o $@ $<

$(BUILD)/core/%.cpp.o: $(CORE)/%.cpp | $(BUILD)/core
	$(AVR_CXX) -c -o $@ $<

$(BUILD)/core/%.c.o: $(CORE)/%.c | $(BUILD)/core
	avr-gcc $(AVR_FLAGS) -std=gnu11 -c -o $@ $<

# Rewritten only when a setting has changed, which then rebuilds the program.
$(BUILD)/settings: FORCE | $(BUILD)/core
	@echo $(BAUD) $(I2C_KHZ) | cmp -s - $@ || echo $(BAUD) $(I2C_KHZ) >$@

$(BUILD)/libemulator.so: $(wildcard emulator/*.[ch]) | $(BUILD)/core
	$(CC) -std=gnu11 -O2 -g $(WARNINGS) -shared -fPIC -isystem $(SIMAVR) -o $@ $(filter %.c,$^) -lsimavr

$(BUILD)/core:
	mkdir -p $@
