#pragma once

#include <fmt/format.h>

#include <functional>
#include <map>
#include <numeric>
#include <sstream>
#include <type_traits>
#include <utility>

#include "io/hdf5/hdf5.hpp"
#include "tracking/track.hpp"

// A writer and a reader with the same functions, so that one list of a checkpoint's contents serves both.
//
// The ranks share the entries of lists. `lists` starts a group of them, and each `column` then runs through
// the group, list after list and within a list rank after rank.
namespace hornbeam {

template <typename T>
using StoredAs = std::conditional_t<std::is_floating_point_v<std::remove_cvref_t<T>>, double, std::int64_t>;

/// The type in the file of what `member` picks from an entry of a `List`.
template <typename List, typename Member>
using ColumnType = StoredAs<std::invoke_result_t<Member, typename List::value_type&>>;

class CheckpointWriter {
 public:
  /// Only the first rank has a file. Failures throw hdf5::Error.
  CheckpointWriter(hdf5::Node* file, Communicator& ranks) : file_(file), ranks_(ranks) {}

  /// For what earlier releases did not write.
  [[nodiscard]] static bool has(const std::string& /*name*/) { return true; }

  template <typename T>
  void number(const std::string& name, const T& value) {
    add<StoredAs<T>>(name, std::vector{static_cast<StoredAs<T>>(value)});
  }

  void number(const std::string& name, const std::optional<double>& value) {
    add<double>(name, value ? std::vector{*value} : std::vector<double>());
  }

  void text(const std::string& name, const std::string& value) {
    add<char>(name, {value.begin(), value.end()});
  }

  void lines(const std::string& name, const std::vector<std::string>& values) {
    std::string joined;
    for (const std::string& value : values) {
      joined += value + '\n';
    }
    text(name, joined);
  }

  void losses(const std::string& group, const std::map<std::string, Loss>& losses) {
    std::vector<std::string> causes;
    std::vector<std::int64_t> counts;
    std::vector<double> charges;
    for (const auto& [cause, loss] : losses) {
      causes.push_back(cause);
      counts.push_back(static_cast<std::int64_t>(loss.count));
      charges.push_back(loss.charge);
    }
    lines(group + "/cause", causes);
    add<std::int64_t>(group + "/count", counts);
    add<double>(group + "/charge", charges);
  }

  template <typename List>
  void list_length(const std::string& name, const List& list) {
    number(name, list.size());
  }

  /// For a list that is the same on all ranks.
  template <typename List, typename Member>
  void common_column(const std::string& name, const List& list, Member member) {
    add<ColumnType<List, Member>>(name, values_in(list, member));
  }

  void particle_shares(const std::string& name, std::size_t own) {
    add<std::int64_t>(name, ranks_.gather(static_cast<std::int64_t>(own)));
  }

  template <typename Lists>
  void lists(const std::string& name, Lists lists) {
    lengths_.clear();
    for (const auto& list : lists) {
      lengths_.push_back(std::ssize(list));
    }
    lengths_ = ranks_.sum(lengths_);
    add<std::int64_t>(name, lengths_);
  }

  template <typename Lists, typename Member>
  void column(const std::string& name, Lists lists, Member member) {
    using Stored = ColumnType<typename Lists::value_type, Member>;
    std::optional<hdf5::Node> dataset;
    if (file_ != nullptr) {
      const auto size = static_cast<std::size_t>(std::reduce(lengths_.begin(), lengths_.end()));
      dataset = file_->add_dataset<Stored>(name, {size}, hdf5::Storage::contiguous);
    }
    std::size_t start = 0;
    for (std::size_t i = 0; i < lists.size(); ++i) {
      ranks_.funnel(values_in(lists[i], member), [&](const std::vector<Stored>& part, std::size_t first) {
        dataset->write_part(start + first, part);
      });
      start += static_cast<std::size_t>(lengths_[i]);
    }
  }

 private:
  template <typename List, typename Member>
  static auto values_in(const List& list, Member member) {
    std::vector<ColumnType<List, Member>> values;
    values.reserve(list.size());
    for (const auto& entry : list) {
      values.push_back(static_cast<ColumnType<List, Member>>(std::invoke(member, entry)));
    }
    return values;
  }

  template <typename T>
  void add(const std::string& name, const std::vector<T>& values) {
    if (file_ != nullptr) {
      file_->add_dataset<T>(name, {values.size()}, hdf5::Storage::contiguous).write_part(0, values);
    }
  }

  hdf5::Node* file_;
  Communicator& ranks_;
  std::vector<std::int64_t> lengths_;
};

/// Throws hdf5::Error.
class CheckpointReader {
 public:
  CheckpointReader(const hdf5::Node& file, const Communicator& ranks) : file_(file), ranks_(ranks) {}

  [[nodiscard]] bool has(const std::string& name) const { return file_.find(name).has_value(); }

  template <typename T>
  void number(const std::string& name, T& value) {
    value = static_cast<T>(read<StoredAs<T>>(name, 1).front());
  }

  void number(const std::string& name, std::optional<double>& value) {
    const auto values = read_all<double>(name);
    value = values.empty() ? std::nullopt : std::optional(values.front());
  }

  void text(const std::string& name, std::string& value) {
    const auto characters = read_all<char>(name);
    value.assign(characters.begin(), characters.end());
  }

  void lines(const std::string& name, std::vector<std::string>& values) {
    std::string joined;
    text(name, joined);
    std::istringstream stream(joined);
    for (std::string line; std::getline(stream, line);) {
      values.push_back(line);
    }
  }

  void losses(const std::string& group, std::map<std::string, Loss>& losses) {
    std::vector<std::string> causes;
    lines(group + "/cause", causes);
    const auto counts = read<std::int64_t>(group + "/count", causes.size());
    const auto charges = read<double>(group + "/charge", causes.size());
    for (std::size_t i = 0; i < causes.size(); ++i) {
      losses[causes[i]] = {static_cast<std::size_t>(counts[i]), charges[i]};
    }
  }

  template <typename List>
  void list_length(const std::string& name, List& list) {
    std::size_t length = 0;
    number(name, length);
    list.resize(length);
  }

  template <typename List, typename Member>
  void common_column(const std::string& name, List& list, Member member) {
    assign(read<ColumnType<List, Member>>(name, list.size()), list, member);
  }

  /// On as many ranks as wrote the file, each gets its own part of the next list back.
  void particle_shares(const std::string& name, std::size_t /*own*/) {
    const auto counts = has(name) ? read_all<std::int64_t>(name) : std::vector<std::int64_t>();
    earlier_ranks_ = std::max<std::size_t>(1, counts.size());
    if (counts.size() == ranks_.size()) {
      const auto first = static_cast<std::size_t>(std::reduce(counts.data(), counts.data() + ranks_.rank()));
      next_share_ = {first, first + static_cast<std::size_t>(counts[ranks_.rank()])};
    }
  }

  [[nodiscard]] std::size_t earlier_ranks() const { return earlier_ranks_; }

  template <typename Lists>
  void lists(const std::string& name, Lists lists) {
    shares_.clear();
    total_ = 0;
    for (const std::int64_t stored : read<std::int64_t>(name, lists.size())) {
      const auto length = static_cast<std::size_t>(stored);
      const auto [first, last] = std::exchange(next_share_, std::nullopt).value_or(ranks_.share_of(length));
      if (stored < 0 || first > last || last > length) {
        throw hdf5::Error(name + " is impossible");
      }
      shares_.push_back({total_ + first, total_ + last});
      total_ += length;
    }
  }

  template <typename Lists, typename Member>
  void column(const std::string& name, Lists lists, Member member) {
    check_size(name, total_);
    for (std::size_t i = 0; i < lists.size(); ++i) {
      assign(file_.open(name).read_part<ColumnType<typename Lists::value_type, Member>>(shares_[i].first,
                                                                                        shares_[i].size()),
             lists[i], member);
    }
  }

 private:
  template <typename T, typename List, typename Member>
  static void assign(const std::vector<T>& values, List& list, Member member) {
    list.resize(values.size());
    for (auto value = values.begin(); auto& entry : list) {
      auto& target = std::invoke(member, entry);
      target = static_cast<std::remove_reference_t<decltype(target)>>(*value++);
    }
  }

  void check_size(const std::string& name, std::size_t count) const {
    if (const std::size_t size = file_.open(name).element_count(); size != count) {
      throw hdf5::Error(fmt::format("{} has {} values in place of {}", name, size, count));
    }
  }

  template <typename T>
  [[nodiscard]] std::vector<T> read_all(const std::string& name) const {
    const hdf5::Node dataset = file_.open(name);
    return dataset.read_part<T>(0, dataset.element_count());
  }

  template <typename T>
  [[nodiscard]] std::vector<T> read(const std::string& name, std::size_t count) const {
    check_size(name, count);
    return read_all<T>(name);
  }

  const hdf5::Node& file_;
  const Communicator& ranks_;
  std::size_t earlier_ranks_ = 1;
  std::optional<Communicator::Share> next_share_;
  std::vector<Communicator::Share> shares_;
  std::size_t total_ = 0;
};

}  // namespace hornbeam
