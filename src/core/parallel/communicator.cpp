#include "core/parallel/communicator.hpp"

#include <algorithm>
#include <cmath>
#include <new>
#include <numeric>
#include <string>

namespace hornbeam {
namespace {

/// In place of a size, a negative number announces a failure: `kind_base` times its message's length, plus
/// this.
enum FailureKind : std::int64_t { run_failure = 1, input_failure, interruption, kind_base };

}  // namespace

std::string Communicator::first_text(const std::string& own) {
  const bool speaks = sum_before(own.size()) == 0;
  const std::vector<char> text =
      concatenate(speaks ? std::vector(own.begin(), own.end()) : std::vector<char>());
  return {text.begin(), text.end()};
}

std::size_t Communicator::sum(std::size_t own) {
  return combine(own, [](std::size_t& into, std::size_t more) { into += more; });
}

double Communicator::sum_in_any_order(std::span<const double> terms) {
  double largest = 0;
  for (const double term : terms) {
    largest = std::max(largest, std::abs(term));
  }
  largest = max(largest);
  if (largest == 0 || !std::isfinite(largest)) {
    return largest;
  }
  // Two digits of 31 bits leave room for 2^32 terms.
  constexpr int digit_bits = 31;
  constexpr std::int64_t base = std::int64_t{1} << digit_bits;
  const int shift = 2 * digit_bits - 1 - std::ilogb(largest);
  std::array<std::int64_t, 2> digits{};
  for (const double term : terms) {
    const auto whole = static_cast<std::int64_t>(std::ldexp(term, shift));
    digits = {digits[0] + whole / base, digits[1] + whole % base};
  }
  digits =
      combine(digits, [](auto& into, const auto& more) { into = {into[0] + more[0], into[1] + more[1]}; });
  return std::ldexp(static_cast<double>(digits[0]) * base + static_cast<double>(digits[1]), -shift);
}

std::size_t Communicator::sum_before(std::size_t own) {
  const std::vector<std::size_t> all = gather(own);
  return std::accumulate(all.data(), all.data() + rank_, std::size_t{0});
}

double Communicator::max(double own) { return std::ranges::max(gather(own)); }

bool Communicator::any(bool own) { return sum(std::size_t{own ? 1U : 0U}) > 0; }

std::exception_ptr Communicator::share_failure() {
  if (is_alone() || std::current_exception() == shared_failure_) {
    return std::current_exception();
  }
  FailureKind kind = run_failure;
  std::string message;
  try {
    throw;
  } catch (const InputError& error) {
    kind = input_failure;
    message = error.what();
  } catch (const Interruption& error) {
    kind = interruption;
    message = error.what();
  } catch (const std::bad_alloc&) {
    message = "out of memory on rank " + std::to_string(rank_) + "\n  Use more machines or fewer particles.";
  } catch (const std::exception& error) {
    message = error.what();
  }
  const std::int64_t mark = -(kind_base * std::ssize(message) + kind);
  learn_failure(swap_numbers(std::vector(size_, mark)), std::as_bytes(std::span(message)));
  return shared_failure_;
}

void Communicator::agree() { announce(std::vector<std::span<const std::byte>>(size_)); }

void Communicator::copy_to_each(std::span<const std::span<const std::byte>> from,
                                std::span<const std::span<std::byte>> into) {
  std::ranges::copy(from.front(), into.front().begin());
}

void Communicator::copy_to_all(std::span<const std::byte> from, const std::vector<std::int64_t>& /*sizes*/,
                               std::span<std::byte> into) {
  std::ranges::copy(from, into.begin());
}

std::size_t Communicator::total_of(const std::vector<std::int64_t>& sizes) {
  return static_cast<std::size_t>(std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0}));
}

std::vector<std::int64_t> Communicator::announce(const std::vector<std::span<const std::byte>>& from) {
  std::vector<std::int64_t> sizes(size_);
  std::ranges::transform(from, sizes.begin(), [](const auto& bytes) { return std::ssize(bytes); });
  if (is_alone()) {
    return sizes;
  }
  sizes = swap_numbers(sizes);
  if (std::ranges::min(sizes) < 0) {
    learn_failure(sizes, {});
    std::rethrow_exception(shared_failure_);
  }
  bytes_received_ += total_of(sizes) - from[rank_].size() + (size_ - 1) * sizeof(std::int64_t);
  return sizes;
}

void Communicator::deliver(const std::vector<std::span<const std::byte>>& from,
                           const std::vector<std::span<std::byte>>& into) {
  agree();  // a rank may have found no room for what is to come
  copy_to_each(from, into);
}

void Communicator::learn_failure(const std::vector<std::int64_t>& marks,
                                 std::span<const std::byte> own_message) {
  const auto first = std::ranges::find_if(marks, [](std::int64_t mark) { return mark < 0; });
  const auto failed = static_cast<std::size_t>(first - marks.begin());
  std::vector<std::int64_t> sizes(size_);
  sizes[failed] = -*first / kind_base;
  std::string message(total_of(sizes), ' ');
  copy_to_all(own_message.first(static_cast<std::size_t>(sizes[rank_])), sizes,
              std::as_writable_bytes(std::span(message)));
  const std::int64_t kind = -*first % kind_base;
  shared_failure_ = kind == input_failure  ? std::make_exception_ptr(InputError({}, message, ""))
                    : kind == interruption ? std::make_exception_ptr(Interruption(message))
                                           : std::make_exception_ptr(RunError(message));
}

Communicator& single_rank() {
  static Communicator alone;
  return alone;
}

}  // namespace hornbeam
