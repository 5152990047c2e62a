{
  "variables": {"sanitize%": 0},
  "targets": [
    {
      "target_name": "tlswhy",
      "sources": ["tlswhy.c"],
      "defines": ["NAPI_VERSION=8"],
      "cflags": ["-std=gnu11", "-Wall", "-Wextra", "-Werror", "-fvisibility=hidden"],
      "xcode_settings": {"OTHER_CFLAGS": ["-std=gnu11", "-Wall", "-Wextra", "-Werror"]},
      "msvs_settings": {"VCCLCompilerTool": {"WarningLevel": 3, "WarnAsError": "true"}},
      "conditions": [
        # nodelete: OpenSSL keeps pointers into the addon after the thread that loaded it has ended.
        # now: a runtime without OpenSSL's symbols fails at load, not in the middle of a handshake.
        ["OS!='win' and OS!='mac'", {"ldflags": ["-Wl,-z,nodelete", "-Wl,-z,now", "-Wl,--as-needed"]}],
        ["sanitize==1", {
          "cflags": ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
          "ldflags": ["-fsanitize=address,undefined"]
        }]
      ]
    }
  ]
}
