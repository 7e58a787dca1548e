"""From a chain file and a book to the orders that hedge it. Run it in this folder's parent."""

import qmart

market = qmart.read_chain("examples/chain.csv").market("2027-03-19", fee=0.05, size=3000)
book = qmart.read_book("examples/book.csv")
print(qmart.price_bounds(market, book.claims))
floor = qmart.price_bound(market, qmart.net(*book), "lower", lot=100)
print(f"These orders lock in {floor.price:,.2f}; whole lots cost {floor.rounding_cost:,.2f}.")
print(floor.trades()[["side", "units", "quoted", "cash"]])
