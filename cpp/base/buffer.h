// Indices, and storage that the vector kernels can read in whole cache lines.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>
#include <vector>

namespace qmart {

using Index = std::int64_t;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Doubles in a cache line, which is also the widest vector.
constexpr Index kLine = 8;

constexpr Index ceil_div(Index count, Index unit) { return (count + unit - 1) / unit; }
constexpr Index padded(Index count) { return ceil_div(count, kLine) * kLine; }

template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kLine * sizeof(double)};

  LineAllocator() = default;
  template <class U>
  explicit LineAllocator(const LineAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, kAlignment); }
  bool operator==(const LineAllocator& /*other*/) const { return true; }
  bool operator!=(const LineAllocator& /*other*/) const { return false; }
};

using Buffer = std::vector<double, LineAllocator<double>>;

template <class Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

// A row-major matrix that someone else owns.
struct Matrix {
  const double* data;
  Index rows;
  Index columns;

  const double* row(Index i) const { return data + i * columns; }
};

}  // namespace qmart
