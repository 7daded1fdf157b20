topics:
  - {name: events, partitions: 3, retention: 7d}
schemas:
  - {event: user.identity.created, file: user.capnp}
tables:
  - name: signups_by_country
    select: SELECT country, count(*) AS signups FROM user_identity_created GROUP BY country
    refresh: 10s
