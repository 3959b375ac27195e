<?xml version="1.0" encoding="UTF-8"?>
<letter>
  <subject>診療情報提供書 (referral letter)</subject>
  <text>This is a sample to sign. It is about nobody.</text>
</letter>
