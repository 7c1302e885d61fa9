{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Membership

-- The safety of the membership rule, for any number of members, joins and retirements.
module Membership.Properties (n : ℕ) (Founder : Fin n → Set)
  (Welcomes Retires : History.Message n → Fin n → Set)
  (e : Execution.Execution n) (lawful : Membership.Lawful n Founder Welcomes Retires e) where

open import Data.Nat.Properties using (m≤n⇒m<n∨m≡n)
open import Clock n using (Replica)
open History n
open import History.Properties n using (_∈?_; member⇒upTo⊆)
open Execution n
open Membership n Founder Welcomes Retires
open import Membership.Sealed n Founder Welcomes Retires e lawful

private variable
  A H : History
  Gone : Replica → Set
  depth : ℕ
  m o z : Message
  y : Replica

-- The member has written in H, and A has not forgotten what it wrote there.
record Continues (H : History) (q : Replica) (A : History) : Set where
  field
    {message-of} : Message
    written : message-of ∈ H
    by-member : author message-of ≡ q
    remembers : ∀ {x} → x ∈ H → author x ≡ q → x ∈ A
    possible : Reachable e A

private
  decided⇒reachable : Decided e depth H Gone → Reachable e H
  decided⇒reachable nothing-yet = reachable [] λ ()
  decided⇒reachable (decides _ h _ _ _) = h

  final⇒common : let open Decide depth H Gone in
    Uncut → Final y → o ∈ H → Retires o y → Common H GoneAfter o
  final⇒common {depth} {H} {Gone} {y} uncut final@(pending , free) i retires {q} member stays unshown =
    free z≤n (unacknowledged pending (member , not-retiring) (unheard ∘ proj₁))
    where
    open Decide depth H Gone
    unheard : ¬ Heard H q y
    unheard heard = unshown (heard i retires)
    not-retiring : ¬ Retiring H q
    not-retiring retiring = stays (inj₂ ((retiring , stays ∘ inj₁) , λ le waits →
      case m≤n⇒m<n∨m≡n le of λ
        { (inj₁ less) → free less (held-back pending waits unheard)
        ; (inj₂ refl) → uncut final (held-back pending waits unheard) }))

  decided⇒sealed : Decided e depth H Gone → Sealed H Gone
  decided⇒sealed (decides _ _ _ _ uncut) (inj₂ final@(((o , i , retires) , _) , _)) =
    o , retires , final⇒common uncut final i retires
  decided⇒sealed (decides before h sub clean _) (inj₁ gone) =
    let o , retires , common = decided⇒sealed before gone in
    o , retires , λ member stays →
      Spreading.common-stays (decided⇒reachable before) common h sub clean member (stays ∘ inj₁)

-- Whoever is not gone never takes a message of the gone beyond those that the decider holds.
final⇒nobody-takes-more : ∀ {q} → Decided e depth H Gone → ¬ Gone q →
  Continues H q A → Heeds e q A → NoMoreOf Gone H A
final⇒nobody-takes-more decided stays
  record { written = i ; by-member = refl ; remembers = own ; possible = a } =
  let h = decided⇒reachable decided in
  sealed⇒no-more h (decided⇒sealed decided) (own i refl) stays
    (λ j _ → member⇒upTo⊆ (causal h) i j) own a

-- Nor does a newcomer, unless it had done so by its first message, which is then shut out.
final⇒newcomer-takes-no-more : Decided e depth H Gone → Silent H (author z) → z ∈ A →
  NoMoreOf Gone H (upTo z) → Reachable e A → Heeds e (author z) A → NoMoreOf Gone H A
final⇒newcomer-takes-no-more decided none i clean =
  sealed⇒no-more (decided⇒reachable decided) (decided⇒sealed decided) i
    (λ gone → none (clean (here refl) gone) refl) clean λ j → ⊥-elim ∘ none j

-- A remaining member holds all that the decider does of the retired. This holds where the chain is
-- cut too. So two that count each other as remaining stop at the same count.
final⇒remaining-hold-all : ∀ {q} → Decide.Final depth H Gone y → Remains H q → Continues H q A →
  m ∈ H → author m ≡ y → m ∈ A
final⇒remaining-hold-all {A = A} {m} (pending , free) remains continues i by =
  decidable-stable (m ∈? A) λ absent → free z≤n (Decide.unacknowledged pending remains λ (_ , all) →
    case all i by of λ
      { (by-message j own seen) → absent (member⇒upTo⊆ (causal possible) (remembers j own) seen)
      ; (by-joins none _ _) → none written by-member })
  where open Continues continues

-- A node's rule for what is stable: every message that it can still apply has seen such a message.
shown-by-all⇒seen : Reachable e H → (∀ {q} → Member H q → ¬ Gone q → Shows H q o) →
  Reachable e A → NoMoreOf Gone H A → z ∈ A → z ∉ H → o ∈ upTo z
shown-by-all⇒seen {Gone = Gone} h shown =
  Spreading.outside⇒seen {Gone = Gone} h λ member stays unshown → unshown (shown member stays)
