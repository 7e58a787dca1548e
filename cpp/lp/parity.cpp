#include "lp/parity.h"

#include <algorithm>
#include <limits>

namespace qmart::lp {
namespace {

// The search starts from a box. Its stock prices are in units of the highest strike.
constexpr double kLeastDiscount = 1.0 / 1024;
constexpr double kMostDiscount = 4.0;
constexpr double kMostStock = 16.0;
constexpr double kRounding = 1e-13;  // of the highest strike
constexpr Index kMostTests = 2000;   // real chains take under 100

struct Corner {
  double discount, stock;
  bool holds = false;
};

// A price that depends on the discount and the stock's price.
struct Price {
  double fixed, cash, shares;

  double at(const Corner& corner) const {
    return fixed + cash * corner.discount + shares * corner.stock;
  }
  Price plus(double units, const Price& other) const {
    return {fixed + units * other.fixed, cash + units * other.cash, shares + units * other.shares};
  }
};

// The greatest convex, falling curve of call prices under the asks.
class Ceiling {
 public:
  explicit Ceiling(const Ladder& ladder) : ladder_(ladder) {}

  void fit(const Corner& corner) {
    corner_ = corner;
    hull_.clear();
    for (Index i = 0; i < ladder_.size; ++i) {
      const Price ask = best_ask(i);
      const Knot next{ladder_.strikes[i], ask.at(corner), ask};
      if (!hull_.empty() && !(next.value < hull_.back().value)) continue;
      while (hull_.size() > 1 && !bends(hull_[hull_.size() - 2], hull_.back(), next)) {
        hull_.pop_back();
      }
      hull_.push_back(next);
    }
  }

  // Calls `visit(i, price)` with the price of the cheapest cover for the call at each strike.
  template <class Visit>
  void walk(const Visit& visit) const {
    auto left = hull_.begin();
    for (Index i = 0; i < ladder_.size; ++i) {
      const double strike = ladder_.strikes[i];
      if (left + 1 != hull_.end() && (left + 1)->strike <= strike) ++left;
      if (const auto right = left + 1; right != hull_.end()) {
        const double share = (strike - left->strike) / (right->strike - left->strike);
        visit(i, left->ask.plus(share, right->ask.plus(-1.0, left->ask)));
      } else {
        visit(i, left->ask);
      }
    }
  }

  // The cheapest trade that sells a call, at the strike numbered `first` or higher, and covers it.
  Price cheapest_trade(Index first) const {
    Price cheapest{std::numeric_limits<double>::infinity(), 0.0, 0.0};
    walk([&](Index i, const Price& cover) {
      const Price trade = cover.plus(-1.0, best_bid(i));
      if (i >= first && trade.at(corner_) < cheapest.at(corner_)) cheapest = trade;
    });
    return cheapest;
  }

 private:
  struct Knot {
    double strike, value;
    Price ask;
  };

  static bool bends(const Knot& a, const Knot& b, const Knot& c) {
    return (b.value - a.value) * (c.strike - b.strike) <
           (c.value - b.value) * (b.strike - a.strike);
  }

  // A put is worth at least nothing, and at the strike 0 just nothing.
  Price best_ask(Index i) const {
    const double put = i == 0 ? std::min(ladder_.put_asks[i], 0.0) : ladder_.put_asks[i];
    const Price call{ladder_.call_asks[i], 0.0, 0.0};
    const Price synthetic{put, -ladder_.strikes[i], 1.0};
    return call.fixed < synthetic.at(corner_) ? call : synthetic;
  }

  Price best_bid(Index i) const {
    const Price call{std::max(ladder_.call_bids[i], 0.0), 0.0, 0.0};
    const Price synthetic{std::max(ladder_.put_bids[i], 0.0), -ladder_.strikes[i], 1.0};
    return call.fixed > synthetic.at(corner_) ? call : synthetic;
  }

  Ladder ladder_;
  Corner corner_{};
  std::vector<Knot> hull_;
};

// The part of a convex polygon in which the trade brings in nothing.
std::vector<Corner> cut(const std::vector<Corner>& polygon, const Price& trade) {
  std::vector<Corner> kept;
  Corner from = polygon.back();
  for (const Corner& to : polygon) {
    const double before = trade.at(from);
    const double after = trade.at(to);
    if ((before < 0.0) != (after < 0.0)) {
      const double share = before / (before - after);
      kept.push_back({from.discount + share * (to.discount - from.discount),
                      from.stock + share * (to.stock - from.stock)});
    }
    if (after >= 0.0) kept.push_back(to);
    from = to;
  }
  return kept;
}

std::vector<Corner> corners(Ceiling& ceiling, double highest) {
  const double most = kMostStock * highest;
  std::vector<Corner> polygon{
      {kLeastDiscount, 0.0}, {kMostDiscount, 0.0}, {kMostDiscount, most}, {kLeastDiscount, most}};
  for (Index tests = 0; tests < kMostTests; ++tests) {
    const auto corner =
        std::find_if(polygon.begin(), polygon.end(), [](const Corner& c) { return !c.holds; });
    if (corner == polygon.end()) return polygon;
    ceiling.fit(*corner);
    const Price trade = ceiling.cheapest_trade(0);
    if (trade.at(*corner) < -kRounding * highest) {
      polygon = cut(polygon, trade);
    } else if (corner->discount > kLeastDiscount && corner->discount < kMostDiscount &&
               corner->stock < most) {
      corner->holds = true;
    } else {
      break;  // the region reaches the box, and may go on beyond it
    }
  }
  return {};
}

}  // namespace

ParityRegion parity_region(const Ladder& ladder) {
  const double highest = ladder.strikes[ladder.size - 1];
  Ceiling ceiling(ladder);
  const std::vector<Corner> polygon = corners(ceiling, highest);
  ParityRegion region;
  if (polygon.empty()) return region;

  Corner centre{0.0, 0.0};
  for (const Corner& corner : polygon) {
    region.discounts.push_back(corner.discount);
    region.stocks.push_back(corner.stock);
    centre.discount += corner.discount / static_cast<double>(polygon.size());
    centre.stock += corner.stock / static_cast<double>(polygon.size());
  }
  ceiling.fit(centre);
  const double room = ceiling.cheapest_trade(1).at(centre);
  // A rising parabola that stays within the room above the bids bends the curve at every strike.
  ceiling.walk([&](Index i, const Price& cover) {
    const double x = ladder.strikes[i] / (2.0 * highest);
    region.calls.push_back(cover.at(centre) - room * x * (2.0 - x));
  });
  return region;
}

}  // namespace qmart::lp
