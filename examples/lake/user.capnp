@0xd3a8f1c47be25096;

using Metadata = import "sq.metadata.capnp";

struct Event {
  userId @0 :Text $Metadata.id;
  email @1 :Text $Metadata.hash.hmac;
  name @2 :Text $Metadata.tokenize;
  country @3 :Text;
}
