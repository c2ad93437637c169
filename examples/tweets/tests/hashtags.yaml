name: hashtags are counted in any letter case, by five minutes and by ten seconds
input:
  - source: tweets
    records:
      # 1772366400000 is 2026-03-01T12:00:00Z.
      - {userid: 1, tweetid: a, timestamp: 1772366400000, tweet: "#Kafka and #kafka, see example.com/#top"}
      - {userid: 2, tweetid: b, timestamp: 1772366415000, tweet: "#KAFKA is #1 in #España"}
      - {userid: 3, tweetid: c, timestamp: 1772366700000, tweet: "#españa"}
      - {userid: 4, tweetid: d, tweet: "#timeless"}
expect:
  - table: hashtags
    rows:
      - {hashtag: kafka, posted: 2026-03-01T12:00:00Z, mentions: 3}
      - {hashtag: españa, posted: 2026-03-01T12:00:00Z, mentions: 1}
      - {hashtag: españa, posted: 2026-03-01T12:05:00Z, mentions: 1}
  - table: trends
    query: {where.hashtag: kafka}
    rows:
      - {posted: 2026-03-01T12:00:00Z, mentions: 2}
      - {posted: 2026-03-01T12:00:10Z, mentions: 1}
deadLetters:
  - {source: tweets, line: 4, reason: posted}
