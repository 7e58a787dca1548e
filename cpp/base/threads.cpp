#include "base/threads.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace qmart {

void parallel_for(Index count, int threads, const std::function<void(Index)>& task) {
  std::atomic<Index> next{0};
  std::exception_ptr failure;
  std::mutex failure_lock;
  const auto work = [&] {
    try {
      for (Index i = next++; i < count; i = next++) task(i);
    } catch (...) {
      next = count;
      const std::lock_guard<std::mutex> guard(failure_lock);
      if (!failure) failure = std::current_exception();
    }
  };

  const Index wanted = std::max<Index>(std::min<Index>(threads, count) - 1, 0);
  std::vector<std::thread> others;
  others.reserve(wanted);
  while (length(others) < wanted) {
    try {
      others.emplace_back(work);
    } catch (const std::system_error&) {
      break;  // the process is at its limit of threads, and those that started do all the work
    }
  }
  work();
  for (std::thread& other : others) other.join();
  if (failure) std::rethrow_exception(failure);
}

int threads_for(Index doubles, int threads) {
  constexpr Index kDoublesPerThread = 262144;  // a few times what a thread takes to start
  return static_cast<int>(std::clamp<Index>(doubles / kDoublesPerThread, 1, std::max(threads, 1)));
}

}  // namespace qmart
