#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "hornbeam/core/error.hpp"

namespace hornbeam {

/// Ends a run at the user's wish. Unlike other failures, it keeps its type when the ranks share it.
class Interruption : public RunError {
 public:
  using RunError::RunError;
};

/// The ranks that share a run. Every rank must make the same calls in the same order. Results are combined in
/// the order of the ranks, so all of them get the same bits.
///
/// This class is a single rank. Others override the three ways of moving bytes.
class Communicator {
 public:
  Communicator() = default;
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  virtual ~Communicator() = default;

  [[nodiscard]] std::size_t rank() const { return rank_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool is_first() const { return rank_ == 0; }
  [[nodiscard]] bool is_alone() const { return size_ == 1; }
  /// From other ranks.
  [[nodiscard]] std::uint64_t bytes_received() const { return bytes_received_; }

  /// Sends `outgoing[r]` to rank r, and returns what each rank sent here.
  template <class T>
  std::vector<std::vector<T>> exchange(const std::vector<std::vector<T>>& outgoing) {
    std::vector<std::span<const std::byte>> from;
    from.reserve(size_);
    for (const std::vector<T>& values : outgoing) {
      from.push_back(bytes_of(std::span(values)));
    }
    std::vector<std::vector<T>> incoming(size_);
    std::vector<std::span<std::byte>> into;
    for (const std::int64_t bytes : announce(from)) {
      std::vector<T>& values = incoming[into.size()];
      values.resize(static_cast<std::size_t>(bytes) / sizeof(T));
      into.push_back(std::as_writable_bytes(std::span(values)));
    }
    deliver(from, into);
    return incoming;
  }

  /// The same, but what the ranks sent is appended to `into`, in their order.
  template <class T>
  void exchange_into(std::vector<std::vector<T>> parts, std::vector<T>& into) {
    parts = exchange(parts);
    std::size_t count = into.size();
    for (const std::vector<T>& part : parts) {
      count += part.size();
    }
    into.reserve(count);  // or it would double
    for (const std::vector<T>& part : parts) {
      into.insert(into.end(), part.begin(), part.end());
    }
  }

  /// The values of all ranks, one after the other.
  template <class T>
  std::vector<T> concatenate(const std::vector<T>& own) {
    if (is_alone()) {
      return own;
    }
    const std::span<const std::byte> from = bytes_of(std::span(own));
    const std::vector<std::int64_t> sizes = announce(std::vector(size_, from));
    std::vector<T> all(total_of(sizes) / sizeof(T));
    copy_to_all(from, sizes, std::as_writable_bytes(std::span(all)));
    return all;
  }

  /// One value from each rank.
  template <class T>
  std::vector<T> gather(const T& own) {
    return concatenate(std::vector<T>{own});
  }

  /// The first value of the lowest rank that has any.
  template <class T>
  std::optional<T> first_of(const std::vector<T>& own) {
    const std::vector<T> firsts = concatenate(std::vector(own.begin(), own.begin() + (own.empty() ? 0 : 1)));
    return firsts.empty() ? std::nullopt : std::optional(firsts.front());
  }

  /// The text of the lowest rank whose own is not empty.
  std::string first_text(const std::string& own);

  /// Calls `take(values, start)` on the first rank with the values of each rank in turn, so that it never
  /// holds them all. `start` counts the values before them.
  template <class T, class Take>
  void funnel(const std::vector<T>& own, const Take& take) {
    if (is_first()) {
      take(own, std::size_t{0});
    }
    std::size_t start = own.size();
    for (std::size_t sender = 1; sender < size_; ++sender) {
      std::vector<std::vector<T>> outgoing(size_);
      if (sender == rank_) {
        outgoing.front() = own;
      }
      const std::vector<std::vector<T>> incoming = exchange(outgoing);
      if (is_first()) {
        take(incoming[sender], start);
        start += incoming[sender].size();
      }
    }
  }

  /// Folds the ranks' values with `merge(T& into, const T& more)`.
  template <class T, class Merge>
  T combine(const T& own, const Merge& merge) {
    const std::vector<T> all = gather(own);
    T result = all.front();
    for (std::size_t r = 1; r < all.size(); ++r) {
      merge(result, all[r]);
    }
    return result;
  }

  template <std::size_t N>
  std::array<double, N> sum(const std::array<double, N>& own) {
    return combine(own, [](std::array<double, N>& into, const std::array<double, N>& more) {
      for (std::size_t i = 0; i < N; ++i) {
        into[i] += more[i];
      }
    });
  }

  /// For long lists, which are equally long on all ranks.
  template <class T>
  std::vector<T> sum(const std::vector<T>& own) {
    if (is_alone()) {
      return own;
    }
    // Each rank adds up one part of the list.
    std::vector<std::vector<T>> parts(size_);
    for (std::size_t r = 0; r < size_; ++r) {
      parts[r].assign(own.data() + own.size() * r / size_, own.data() + own.size() * (r + 1) / size_);
    }
    std::vector<T> total(parts[rank_].size());
    for (const std::vector<T>& part : exchange(parts)) {
      for (std::size_t i = 0; i < total.size(); ++i) {
        total[i] += part[i];
      }
    }
    return concatenate(total);
  }

  std::size_t sum(std::size_t own);
  /// Of all ranks' finite terms, in fixed point, so that it does not depend on who holds which.
  double sum_in_any_order(std::span<const double> terms);
  /// Of the ranks before this one.
  std::size_t sum_before(std::size_t own);
  double max(double own);
  double min(double own) { return -max(-own); }
  bool any(bool own);

  /// This rank's share of `count` items, from `first` up to, and without, `last`.
  struct Share {
    std::size_t first = 0;
    std::size_t last = 0;

    [[nodiscard]] std::size_t size() const { return last - first; }
  };
  [[nodiscard]] Share share_of(std::size_t count) const {
    return {count * rank_ / size_, count * (rank_ + 1) / size_};
  }

  /// To be called in a handler. The other ranks' next call then throws the same message, as an InputError,
  /// Interruption or RunError, after which the ranks are in step again. Returns the failure of the lowest
  /// rank that had one.
  std::exception_ptr share_failure();
  /// Waits for all ranks, and throws if one of them has failed.
  void agree();

  /// Runs `work`. If that fails on any rank, all call `clean_up` from a handler of the failure, and throw it.
  template <class Work, class CleanUp>
  void attempt(const Work& work, const CleanUp& clean_up) {
    agree();  // an earlier failure is not this one's to clean up
    try {
      try {
        work();
        agree();
      } catch (...) {
        std::rethrow_exception(share_failure());
      }
    } catch (...) {
      clean_up();
      agree();
      throw;
    }
  }

  /// Whether `work` succeeds on all ranks. Only a Failure of `work` itself is passed over.
  template <class Failure, class Work>
  bool succeeds(const Work& work) {
    bool has_failed = false;
    try {
      attempt(work, [&] { has_failed = true; });
    } catch (const Failure&) {
      if (!has_failed) {
        throw;
      }
    }
    return !has_failed;
  }

 protected:
  Communicator(std::size_t rank, std::size_t size) : rank_(rank), size_(size) {}

  /// Gives rank r the number `numbers[r]`, and returns those that were given to this one.
  virtual std::vector<std::int64_t> swap_numbers(const std::vector<std::int64_t>& numbers) { return numbers; }
  /// Copies `from[r]` to the buffer that rank r has in `into` for this one.
  virtual void copy_to_each(std::span<const std::span<const std::byte>> from,
                            std::span<const std::span<std::byte>> into);
  /// Fills `into` with the bytes of all ranks, which have the `sizes`.
  virtual void copy_to_all(std::span<const std::byte> from, const std::vector<std::int64_t>& sizes,
                           std::span<std::byte> into);

 private:
  template <class T>
  static std::span<const std::byte> bytes_of(std::span<const T> values) {
    static_assert(std::is_trivially_copyable_v<T>);
    return std::as_bytes(values);
  }

  static std::size_t total_of(const std::vector<std::int64_t>& sizes);
  /// Every call starts with this swap of sizes, in which a rank that has failed can take part.
  std::vector<std::int64_t> announce(const std::vector<std::span<const std::byte>>& from);
  void deliver(const std::vector<std::span<const std::byte>>& from,
               const std::vector<std::span<std::byte>>& into);
  void learn_failure(const std::vector<std::int64_t>& marks, std::span<const std::byte> own_message);

  std::size_t rank_ = 0;
  std::size_t size_ = 1;
  std::uint64_t bytes_received_ = 0;
  std::exception_ptr shared_failure_;
};

/// A run on one process. It holds no state, so threads may share it.
Communicator& single_rank();

}  // namespace hornbeam
