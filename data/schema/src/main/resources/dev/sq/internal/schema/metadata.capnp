# Save this as sq.metadata.capnp or cramped.metadata.capnp beside your schema.
@0xa1797e96b9afb091;

annotation id(field) :Void;
# The field says whom the event is about.

annotation tokenize(field, group, union) :Void;
# Store a token that an admin can reverse.

annotation drop(field, group, union) :Void;
# Store nothing.

using hash = LowerCase(Hash).name;
# An alias may be in lower case only if what it names is, which a type parameter can be.

struct LowerCase(type) {
  using name = type;
}

struct Hash {
  annotation sha256(field, group, union) :Void;
  # Store the SHA-256, which anyone can compare with that of a guess.

  annotation hmac(field, group, union) :Void;
  # Store a hash that only the holder of the lake's key can compute.
}
