#include "controller.h"

#include <Arduino.h>

#include "coils.h"
#include "frames.h"
#include "layout.h"
#include "update.h"

namespace controller {
namespace {

bool greeted;
uint32_t fedAt;      // in microseconds
Frame lastAccepted;  // a SET or a WIRE; its kind is 0 when there is none
Update update;

void feedWatchdog() { fedAt = micros(); }

void forgetLastAccepted() { lastAccepted.kind = Kind(0); }

bool isRepeat(const Frame& request) {
  return !memcmp(&request, &lastAccepted, offsetof(Frame, payload) + request.length);
}

void switchOff() {
  coils::switchOff();
  update.clear();
}

void shutDown() {
  switchOff();
  greeted = false;
  forgetLastAccepted();
}

void hello(const Frame& request) {
  shutDown();
  greeted = request.length == 1 && request.payload[0] == kVersion;
  feedWatchdog();
  const struct __attribute__((packed)) {
    uint8_t version;
    uint16_t coils;
    Limits limits;
    uint8_t revision;
  } info = {kVersion, layout.coils(), layout.limits(), kRevision};
  static_assert(sizeof info == kMaxAnswer, "INFO is the longest answer");
  sendFrame(Kind::Info, request.sequence, &info, sizeof info);
}

Result off() {
  update.clear();
  return coils::confirmOff() ? Result::Ok : Result::BusFault;
}

Result set(const Frame& request) {
  if (coils::hasFailed()) return Result::BusFault;
  if (!greeted) return Result::NotGreeted;
  if (!coils::isReady()) return Result::NotReady;
  if (isRepeat(request)) return Result::Ok;
  lastAccepted = request;
  const Result result = update.add(request);
  if (result != Result::Ok || !update.isWhole()) return result;
  if (!coils::set(update.currents())) return Result::BusFault;
  feedWatchdog();
  return Result::Ok;
}

Result setUp(const Frame& request) {
  if (!greeted) return Result::NotGreeted;
  switchOff();  // while the old boards are still known
  const Result result = layout.setUp(request);
  if (result != Result::Ok) return result;
  coils::forgetBoards();
  forgetLastAccepted();
  feedWatchdog();
  return Result::Ok;
}

Result wire(const Frame& request) {
  if (!greeted) return Result::NotGreeted;
  if (isRepeat(request)) return Result::Ok;
  lastAccepted = request;
  feedWatchdog();
  return layout.wire(request);
}

Result mayProbe(const Frame& request) {
  if (!greeted) return Result::NotGreeted;
  if (!layout.coils()) return Result::NotReady;
  return request.length ? Result::Malformed : Result::Ok;
}

void probe(const Frame& request) {
  switchOff();
  const RollCall answered = coils::probe();
  feedWatchdog();
  sendFrame(Kind::Chips, request.sequence, &answered, sizeof answered);
}

}  // namespace

void answer(const Frame& request) {
  Result result = Result::Malformed;
  switch (request.kind) {
    case Kind::Hello:
      return hello(request);
    case Kind::Set:
      result = set(request);
      break;
    case Kind::Off:
      result = off();
      break;
    case Kind::Setup:
      result = setUp(request);
      break;
    case Kind::Wire:
      result = wire(request);
      break;
    case Kind::Probe:
      result = mayProbe(request);
      if (result == Result::Ok) return probe(request);
      break;
    case Kind::Ack:
    case Kind::Info:
    case Kind::Chips:
      return;  // an echo of our own answer, which some USB bridges give
    default:
      break;
  }
  if (result != Result::Ok) shutDown();
  sendFrame(Kind::Ack, request.sequence, &result, sizeof result);
  if (update.isWhole()) update.clear();  // while the answer is on its way
}

void watch() {
  const bool hostIsSilent = greeted && micros() - fedAt >= layout.limits().watchdogMillis * 1000UL;
  if (hostIsSilent || !coils::watch()) shutDown();
}

}  // namespace controller
