#pragma once

#include <complex>
#include <cstddef>
#include <memory>

// FFTW in single precision. Its plans are estimated and never timed, so every run rounds alike.
namespace hornbeam::space_charge {

using Amplitude = std::complex<float>;

/// An array that is aligned as the plans expect. It starts as zeros.
class Amplitudes {
 public:
  explicit Amplitudes(std::size_t count = 0);

  [[nodiscard]] Amplitude* data() const { return values_.get(); }
  [[nodiscard]] float* reals() const { return reinterpret_cast<float*>(values_.get()); }
  Amplitude& operator[](std::size_t i) const { return values_.get()[i]; }

 private:
  struct Free {
    void operator()(Amplitude* values) const;
  };
  std::unique_ptr<Amplitude, Free> values_;
};

/// Transforms of `count` lines of one `length`, without normalisation. Threads may share one.
class FourierLines {
 public:
  enum class Layout {
    rows,       ///< each line is contiguous
    columns,    ///< the lines are interleaved
    real_rows,  ///< rows of reals on one side, and on the other the first length / 2 + 1 amplitudes as
                ///< columns
  };

  FourierLines(Layout layout, std::size_t length, std::size_t count);

  /// The two arrays differ. Only `backward` of real rows spoils its input.
  void forward(const Amplitudes& from, const Amplitudes& to) const;
  void backward(const Amplitudes& from, const Amplitudes& to) const;

 private:
  struct Plans;
  const Plans* plans_;
};

/// The least length that transforms quickly and is at least `least`.
std::size_t quick_length(std::size_t least);

}  // namespace hornbeam::space_charge
