@0xdbb9ad1f14bf0b36;

using Cxx = import "/capnp/c++.capnp";
using Metadata = import "cramped.metadata.capnp";
using import "cramped.metadata.capnp".drop;
$Cxx.namespace("shop");

const home :Text = "D\x4b";
using Lines = List(Text);

struct Order {
  userId @0 :Text $Metadata.id;
  email @1 :Text $Metadata.hash.sha256;
  count @2 :Int16 = -0x10;  # A comment, with "quotes" and {braces}.
  isGift @3 :Bool = true;
  total @4 :UInt64;
  ratio @5 :Float32 = 1.5e-1;
  state @6 :State = paid;
  address @7 :Address $Metadata.tokenize;
  items @8 :List(Item) = [(sku = "none", flags = [true])];
  payment :union {
    cash @9 :Void;
    card :group $Metadata.hash.hmac {
      number @10 :Text;
      month @11 :UInt8 = 1;
    }
    voucher @12 :UInt32;
  }
  photo @13 :Data = 0x"ca fe" $drop;
  grid @14 :List(List(Int8));

  enum State { open @0; paid @1; sent @2 $Cxx.name("shipped"); }
  struct Item { sku @0 :Text; flags @1 :List(Bool); }
}

struct Address {
  lines @0 :Lines;
  country @1 :Text = .home;
}

interface Shop { place @0 (order :Order) -> (id :Text); }
