#include "base/threads.h"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <vector>

namespace qmart {
namespace {

// Threads that all run `work`, which must not throw, and are joined when this ends.
//
// Linux often queues a new thread behind its creator for milliseconds although other processors are
// idle, and that is as long as many a pass. So where it can be asked for, each thread starts on
// another processor, and is then free to move.
class Crew {
 public:
  Crew(Index wanted, std::function<void()> work) : work_(std::move(work)) {
    threads_.reserve(wanted);
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) return;
    start_elsewhere(attributes);
    pthread_t thread{};
    // If the process is at its limit of threads, those that started do all the work.
    while (length(threads_) < wanted && (pthread_create(&thread, &attributes, run, this) == 0 ||
                                         pthread_create(&thread, nullptr, run, this) == 0)) {
      threads_.push_back(thread);
    }
    pthread_attr_destroy(&attributes);
  }

  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  ~Crew() {
    release();
    for (const pthread_t thread : threads_) pthread_join(thread, nullptr);
  }

 private:
  static void* run(void* crew) {
    static_cast<Crew*>(crew)->roam();
    static_cast<Crew*>(crew)->work_();
    return nullptr;
  }

#ifdef __GLIBC__
  void start_elsewhere(pthread_attr_t& attributes) {
    const int here = sched_getcpu();
    if (here < 0 || sched_getaffinity(0, sizeof allowed_, &allowed_) != 0) return;
    cpu_set_t others = allowed_;
    CPU_CLR(here, &others);
    confined_ = CPU_COUNT(&others) > 0 &&
                pthread_attr_setaffinity_np(&attributes, sizeof others, &others) == 0;
  }

  void roam() {
    ++started_;
    if (confined_) sched_setaffinity(0, sizeof allowed_, &allowed_);
  }

  // A thread that is still waiting for a busy processor may now have this one.
  void release() const {
    if (!confined_ || started_ == length(threads_)) return;
    for (const pthread_t thread : threads_) {
      pthread_setaffinity_np(thread, sizeof allowed_, &allowed_);
    }
  }

  cpu_set_t allowed_{};
  bool confined_ = false;
  std::atomic<Index> started_{0};
#else
  void start_elsewhere(pthread_attr_t& /*attributes*/) {}
  void roam() {}
  void release() const {}
#endif

  std::function<void()> work_;
  std::vector<pthread_t> threads_;
};

}  // namespace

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

  if (const Index others = std::min<Index>(threads, count) - 1; others > 0) {
    const Crew crew(others, work);
    work();
  } else {
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

int threads_for(Index doubles, int threads) {
  constexpr Index kDoublesPerThread = 262144;  // a few times what a thread takes to start
  return static_cast<int>(std::clamp<Index>(doubles / kDoublesPerThread, 1, std::max(threads, 1)));
}

}  // namespace qmart
