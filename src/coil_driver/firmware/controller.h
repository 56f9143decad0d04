// The controller's end of docs/reference/protocol.md: it answers requests, and watches the host.
#pragma once

#include "protocol.h"

namespace controller {

void answer(const Frame& request);

// Call this often. The coils go off when the host or a chip has fallen silent.
void watch();

}  // namespace controller
