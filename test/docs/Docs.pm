# Reading the documentation and the sources that it describes. Paths are from the project's top.
package Docs;

use strict;
use warnings;
use Exporter 'import';

our @EXPORT = qw(pages slurp spew without_comments);

sub pages {
    return glob '*.md docs/*.md';
}

sub slurp {
    my ($path) = @_;
    open my $file, '<', $path or die "cannot read $path: $!\n";
    local $/;
    return scalar <$file>;
}

sub spew {
    my ($path, $text) = @_;
    open my $file, '>', $path or die "cannot write $path: $!\n";
    print {$file} $text;
    close $file or die "cannot write $path: $!\n";
    return;
}

# C source with its lines joined, and without comments or character constants.
sub without_comments {
    my ($path) = @_;
    my $source = slurp($path) =~ s/\\\n//gr;
    return $source =~ s{("(?:\\.|[^"\\])*")|'(?:\\.|[^'\\])+'|/\*.*?\*/|//[^\n]*}{$1 // ' '}gser;
}

1;
