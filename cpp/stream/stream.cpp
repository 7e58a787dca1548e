#include "stream/stream.h"

#include <algorithm>
#include <cstdint>

#include "base/dispatch.h"
#include "base/threads.h"

namespace qmart::stream {
namespace {

constexpr Index kRegister = 256;  // scenarios that a formula's steps work on at a time
constexpr Index kTilesPerTask = 16;

}  // namespace

Stream Stream::of(const Matrix& payoffs) {
  Stream stream;
  stream.count = stream.stride = payoffs.columns;
  stream.assets = payoffs.rows;
  stream.payoffs = payoffs.data;
  return stream;
}

const double* Stream::stored(Index row) const {
  if (row >= assets) return extras[row - assets].stored;
  return payoffs == nullptr ? nullptr : payoffs + row * stride;
}

int Stream::threads_for(Index scenarios, int threads) const {
  constexpr Index kGeneratingCost = 4;  // in streamed doubles, for a simple function
  return qmart::threads_for(scenarios * assets * (generator ? kGeneratingCost : 1), threads);
}

Reader::Reader(const Stream& stream)
    : stream_(stream), skipped_(stream.generator ? 0 : stream.assets) {
  const auto is_stored = [](const Row& row) { return row.stored != nullptr; };
  if (!stream.generator && std::all_of(stream.extras.begin(), stream.extras.end(), is_stored)) {
    return;
  }
  // Left uninitialised: clearing it would cost a fair part of a task.
  storage_.reset(new double[(stream.rows() - skipped_) * tile_stride(stream.width) + kLine]);
  const auto offset = reinterpret_cast<std::uintptr_t>(storage_.get()) / sizeof(double) % kLine;
  tile_ = storage_.get() + (kLine - offset);
}

void Reader::read(Index start, Index count) {
  start_ = start;
  if (stream_.generator) stream_.generator(stream_.first + start, count, tile_, tile_);
  for (Index i = stream_.assets; i < stream_.rows(); ++i) {
    const Row& extra = stream_.extras[i - stream_.assets];
    if (extra.function) extra.function(stream_.first + start, count, tile_, computed(i));
    if (!extra.formula.empty()) evaluate(extra.formula, count, computed(i));
  }
}

const double* Reader::row(Index i) const {
  const double* stored = stream_.stored(i);
  return stored ? stored + start_ : computed(i);
}

Index Reader::stride() const {
  return stream_.generator ? tile_stride(stream_.width) : stream_.stride;
}

double* Reader::computed(Index i) const {
  return tile_ + (i - skipped_) * tile_stride(stream_.width);
}

void Reader::evaluate(const std::vector<Step>& formula, Index count, double* out) {
  const auto& kernel = kernels<FormulaKernels>();
  const Index steps = length(formula);
  registers_.resize(std::max(length(registers_), steps * kRegister));
  results_.resize(std::max(length(results_), steps));
  for (Index from = 0; from < count; from += kRegister) {
    const Index size = std::min(kRegister, count - from);
    for (Index i = 0; i < steps; ++i) {
      const auto& [operation, operands, number] = formula[i];
      double* result = registers_.data() + i * kRegister;
      results_[i] = result;
      if (operation == Operation::variable) {
        results_[i] = row(operands[0]) + from;
      } else if (operation != Operation::number) {
        kernel.apply(operation, results_[operands[0]], results_[operands[1]], results_[operands[2]],
                     size, result);
      } else if (from == 0) {
        std::fill_n(result, size, number);
      }
    }
    std::copy_n(results_[steps - 1], size, out + from);
  }
}

void take(const Stream& stream, const Index* scenarios, Index count, double* out) {
  Reader reader(stream);
  for (Index j = 0; j < count; ++j) {
    reader.read(scenarios[j], 1);
    for (Index i = 0; i < stream.rows(); ++i) *out++ = *reader.row(i);
  }
}

void copy(const Stream& stream, Index from, double* out, int threads) {
  const Index span = kTilesPerTask * stream.width;
  threads = stream.threads_for(stream.count, threads);
  parallel_for(ceil_div(stream.count, span), threads, [&](Index task) {
    Reader reader(stream);
    const Index stop = std::min(stream.count, (task + 1) * span);
    for (Index start = task * span; start < stop; start += stream.width) {
      const Index count = std::min(stream.width, stop - start);
      reader.read(start, count);
      for (Index i = from; i < stream.rows(); ++i) {
        std::copy_n(reader.row(i), count, out + (i - from) * stream.count + start);
      }
    }
  });
}

}  // namespace qmart::stream
