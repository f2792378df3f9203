#!/usr/bin/perl
# The man pages are valid, and say all that their Markdown does.
use strict;
use warnings;
use lib 'test/docs';
use Docs;
use Test::More;

for my $page (['brink', 3, 'docs/reference.md'], ['brink-options', 7, 'docs/options.md']) {
    my ($name, $section, $path) = @$page;
    my $man = "awk -v name=$name -v section=$section -v summary=text -v version=1 "
        . "-f lib/package/man.awk $path | groff -man -Tascii";
    is(qx{$man -ww -z 2>&1}, '', "groff has no warning about $name($section)");

    my $shown = qx{$man -P-cbou -rLL=500n};
    like($shown, qr/^NAME\n +$name - text$/m, 'it has a name line');
    unlike($shown, qr/`|\]\(|\|/, 'no Markdown is left');

    my $markdown = slurp($path);
    my @code = map { split /\n/ } $markdown =~ /^```\w+\n(.*?)^```/gms;
    $markdown =~ s/^```.*?^```//gms;
    push @code, $markdown =~ /`([^`]+)`/g;
    is_deeply([grep { index($shown, $_) < 0 } @code], [], 'all code is there, to the letter');

    $markdown =~ s/\]\([^)]*\)|^# .*|^\|.*\n\|---.*//gm;
    my %is_shown = map { lc($_) => 1 } $shown =~ /\w+/g;
    is_deeply([grep { !$is_shown{lc $_} } $markdown =~ /\w+/g], [], 'and every word');
}

done_testing();
