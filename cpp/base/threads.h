// Threads that live only inside a call, which is safe under fork and in other people's pools.
#pragma once

#include <functional>

#include "base/buffer.h"

namespace qmart {

// Runs task(0) ... task(count - 1) on at most `threads` threads, the caller's among them, and
// rethrows the first exception. Callers fix their tasks without regard to `threads` and reduce in
// task order, so that results do not depend on it.
void parallel_for(Index count, int threads, const std::function<void(Index)>& task);

// The threads worth starting to stream this many doubles.
int threads_for(Index doubles, int threads);

}  // namespace qmart
